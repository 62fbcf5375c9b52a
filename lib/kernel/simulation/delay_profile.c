/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "simulation/delay_profile.h"

#include "common/arithmetic.h"
#include <math.h>
#include <strings.h>

typedef struct {
    double delay, power_db;
} table_tap;

/* TDL-A to E are from 3GPP TR 38.901, and count in delay spreads. The others are from
 * TS 38.101-4, and count in nanoseconds. */
static const table_tap tdl_a[] = {
    {0, -13.4},      {0.3819, 0},     {0.4025, -2.2},  {0.5868, -4},    {0.461, -6},
    {0.5375, -8.2},  {0.6708, -9.9},  {0.575, -10.5},  {0.7618, -7.5},  {1.5375, -15.9},
    {1.8978, -6.6},  {2.2242, -16.7}, {2.1718, -12.4}, {2.4942, -15.2}, {2.5119, -10.8},
    {3.0582, -11.3}, {4.081, -12.7},  {4.4579, -16.2}, {4.5695, -18.3}, {4.7966, -18.9},
    {5.0066, -16.6}, {5.3043, -19.9}, {9.6586, -29.7}};
static const table_tap tdl_b[] = {
    {0, 0},          {0.1072, -2.2}, {0.2155, -4},    {0.2095, -3.2}, {0.287, -9.8},
    {0.2986, -1.2},  {0.3752, -3.4}, {0.5055, -5.2},  {0.3681, -7.6}, {0.3697, -3},
    {0.57, -8.9},    {0.5283, -9},   {1.1021, -4.8},  {1.2756, -5.7}, {1.5474, -7.5},
    {1.7842, -1.9},  {2.0169, -7.6}, {2.8294, -12.2}, {3.0219, -9.8}, {3.6187, -11.4},
    {4.1067, -14.9}, {4.279, -9.2},  {4.7834, -11.3}};
static const table_tap tdl_c[] = {
    {0, -4.4},       {0.2099, -1.2},  {0.2219, -3.5},  {0.2329, -5.2},  {0.2176, -2.5},
    {0.6366, 0},     {0.6448, -2.2},  {0.656, -3.9},   {0.6584, -7.4},  {0.7935, -7.1},
    {0.8213, -10.7}, {0.9336, -11.1}, {1.2285, -5.1},  {1.3083, -6.8},  {2.1704, -8.7},
    {2.7105, -13.2}, {4.2589, -13.9}, {4.6003, -13.9}, {5.4902, -15.8}, {5.6077, -17.1},
    {6.3065, -16},   {6.6374, -15.7}, {7.0427, -21.6}, {8.6523, -22.8}};
static const table_tap tdl_d[] = {
    {0, -13.5},     {0.035, -18.8}, {0.612, -21},   {1.363, -22.8}, {1.405, -17.9},
    {1.804, -20.1}, {2.596, -21.9}, {1.775, -22.9}, {4.042, -27.8}, {7.937, -23.6},
    {9.424, -24.8}, {9.708, -30},   {12.525, -27.7}};
static const table_tap tdl_e[] = {
    {0, -22.03},     {0.5133, -15.8}, {0.544, -18.1},   {0.563, -19.8},  {0.544, -22.9},
    {0.7112, -22.4}, {1.9092, -18.6}, {1.9293, -20.8},  {1.9589, -22.6}, {2.6426, -22.3},
    {3.7136, -25.6}, {5.4524, -20.2}, {12.0034, -29.8}, {20.6519, -29.2}};
static const table_tap tdl_a30[] = {{0, -15.5}, {10, 0},      {15, -5.1},   {20, -5.1},
                                    {25, -9.6}, {50, -8.2},   {65, -13.1},  {75, -11.5},
                                    {105, -11}, {135, -16.2}, {150, -16.6}, {290, -26.2}};
static const table_tap tdl_b100[] = {{0, 0},      {10, -2.2},  {20, -0.6},  {30, -0.6},
                                     {35, -0.3},  {45, -1.2},  {55, -5.9},  {120, -2.2},
                                     {170, -0.8}, {245, -6.3}, {330, -7.5}, {480, -7.1}};
static const table_tap tdl_c300[] = {{0, -6.9},   {65, 0},     {70, -7.7},    {190, -2.5},
                                     {195, -2.4}, {200, -9.9}, {240, -8},     {325, -6.6},
                                     {520, -7.1}, {1045, -13}, {1510, -14.2}, {2595, -16}};

#define TAPS(table) table, sizeof(table) / sizeof(table_tap)

static const struct {
    const char* name;
    const table_tap* taps;
    size_t count;
    bool is_in_ns;
    double direct_db;
} tables[] = {
    {"tdl-a", TAPS(tdl_a), false, -INFINITY},
    {"tdl-b", TAPS(tdl_b), false, -INFINITY},
    {"tdl-c", TAPS(tdl_c), false, -INFINITY},
    {"tdl-d", TAPS(tdl_d), false, -0.2},
    {"tdl-e", TAPS(tdl_e), false, -0.03},
    {"tdl-a30", TAPS(tdl_a30), true, -INFINITY},
    {"tdl-b100", TAPS(tdl_b100), true, -INFINITY},
    {"tdl-c300", TAPS(tdl_c300), true, -INFINITY},
};
enum { TABLE_COUNT = sizeof tables / sizeof *tables };

const char* delay_profile_name(size_t index)
{
    return index < TABLE_COUNT    ? tables[index].name
           : index == TABLE_COUNT ? "exponential"
                                  : NULL;
}

void exponential_profile(double spread, double slice, size_t count, delay_profile* profile)
{
    profile->count = count;
    for (size_t i = 0; i < count; i++) {
        profile->delays[i] = spread * ((double)i * slice + 1 - slice / expm1(slice));
        profile->powers[i] = exp(-(double)i * slice);
    }
    profile->direct_power = 0;
}

double scattered_power(const delay_profile* profile)
{
    double total = 0;
    for (size_t tap = 0; tap < profile->count; tap++)
        total += profile->powers[tap];
    return total;
}

/* Its taps lie close enough that the response does not repeat within the band. */
static void sample_exponential(double spread, double bandwidth, delay_profile* profile)
{
    const double length = 8; /* in spreads, which leaves out 0.03% of the power */
    const size_t count = (size_t)clamp(ceil(2 * length * spread * bandwidth), 32, MAX_TAPS);
    exponential_profile(spread, length / (double)count, count, profile);
}

bool find_delay_profile(const char* name, double delay_spread, double bandwidth,
                        delay_profile* profile)
{
    size_t index = 0;
    while (delay_profile_name(index) && strcasecmp(name, delay_profile_name(index)) != 0)
        index++;
    if (index == TABLE_COUNT)
        sample_exponential(delay_spread, bandwidth, profile);
    if (index >= TABLE_COUNT)
        return index == TABLE_COUNT;
    profile->count = tables[index].count;
    profile->direct_power = pow(10, tables[index].direct_db / 10);
    for (size_t i = 0; i < profile->count; i++) {
        profile->delays[i] =
            tables[index].taps[i].delay * (tables[index].is_in_ns ? 1e-9 : delay_spread);
        profile->powers[i] = pow(10, tables[index].taps[i].power_db / 10);
    }
    return true;
}
