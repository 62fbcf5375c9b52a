// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC decoder against its plain twin, on every instruction set.
#include "coding/codec.h"
#include "coding/ldpc/decoder.h"
#include "plain_ldpc.h"
#include "test.h"
#include <memory>
#include <random>
#include <set>
#include <sstream>

namespace
{

using owned_codec = std::unique_ptr<mimodet_codec, void (*)(mimodet_codec*)>;

// Three ones in each of 120 columns. Some of the rows have one or none.
std::string random_alist()
{
    constexpr size_t columns = 120, rows = 90;
    std::mt19937 random(1);
    std::vector<int> weights(rows);
    std::ostringstream head, lists;
    head << columns << ' ' << rows << "\n3 20\n";
    for (size_t column = 0; column < columns; column++) {
        std::set<size_t> ones;
        while (ones.size() < 3)
            ones.insert(random() % rows);
        head << "3 ";
        for (const size_t row : ones) {
            weights[row]++;
            lists << row + 1 << ' ';
        }
    }
    for (const int weight : weights)
        head << weight << ' ';
    return head.str() + lists.str();
}

owned_codec codec_named(const std::string& name)
{
    const std::string alist = random_alist();
    return {name == "alist" ? mimodet_codec_from_alist(alist.data(), alist.size())
                            : mimodet_codec_create(name.c_str()),
            mimodet_codec_destroy};
}

std::vector<uint8_t> random_frame(const mimodet_codec& codec, std::mt19937& random)
{
    std::vector<uint8_t> bits(codec.k), coded(codec.n);
    std::generate(bits.begin(), bits.end(), random);
    CPPUNIT_ASSERT_EQUAL(0, mimodet_codec_encode(&codec, bits.data(), 1, coded.data()));
    return coded;
}

std::vector<float> noisy_llrs(const std::vector<uint8_t>& coded, float mean,
                              std::mt19937& random)
{
    std::normal_distribution<float> size(mean, std::sqrt(2 * mean));
    std::vector<float> llrs(coded.size());
    for (size_t i = 0; i < coded.size(); i++)
        llrs[i] = coded[i] ? size(random) : -size(random);
    return llrs;
}

// A full group of frames, from hopeless to saturated. Those that fail then get better LLRs.
void compare_with_twin(const mimodet_codec& codec, std::mt19937& random, int& solved_in_all)
{
    const std::unique_ptr<ldpc_decoder, void (*)(ldpc_decoder*)> decoder(
        ldpc_decoder_create(codec.ldpc, static_cast<int>(codec.n)), ldpc_decoder_destroy);
    const int frames = ldpc_group_frames(decoder.get());
    std::vector<plain_ldpc> twins(frames, plain_ldpc(*codec.ldpc));
    std::vector<std::vector<uint8_t>> coded(frames);
    std::vector<float> extrinsic(frames * codec.n);
    std::vector<ldpc_results> results(frames);
    uint64_t open = ~uint64_t{0} >> (64 - frames);
    ldpc_start(decoder.get());
    for (int pass = 0; pass < 2; pass++) {
        uint64_t expected = 0;
        for (int frame = 0; frame < frames; frame++) {
            if (!(open >> frame & 1))
                continue;
            if (pass == 0)
                coded[frame] = random_frame(codec, random);
            const auto llrs = noisy_llrs(
                coded[frame], static_cast<float>(1 + 4 * pass + random() % 12), random);
            if (pass == 0)
                ldpc_load(decoder.get(), frame, &codec.ldpc->sent, llrs.data(), 1);
            else
                ldpc_reload(decoder.get(), frame, llrs.data());
            results[frame] = {nullptr, &extrinsic[frame * codec.n]};
            expected |= uint64_t{twins[frame].decode(llrs.data(), 3)} << frame;
        }
        CPPUNIT_ASSERT_EQUAL(expected, ldpc_run(decoder.get(), open, 3, results.data()));
        for (size_t i = 0; i < extrinsic.size(); i++)
            CPPUNIT_ASSERT_EQUAL(twins[i / codec.n].extrinsic(i % codec.n), extrinsic[i]);
        open &= ~expected;
        solved_in_all += expected != 0;
    }
}

} // namespace

TEST(ldpc, every_instruction_set_gives_the_plain_twins_llrs)
{
    for (size_t isa = 0; mimodet_available_isa(isa); isa++) {
        setenv("MIMODET_ISA", mimodet_available_isa(isa), 1);
        for (const char* name :
             {"wifi-648-1/2", "wifi-1296-3/4", "wifi-1944-5/6", "nr-12-40", "nr-64-128",
              "nr-100-1500", "nr-256-412", "nr-640-1280", "nr-8448-9500", "alist"}) {
            std::mt19937 random(1);
            const owned_codec codec = codec_named(name);
            int solved = 0;
            for (int group = 0; group < 6; group++)
                compare_with_twin(*codec, random, solved);
            CPPUNIT_ASSERT_MESSAGE(name, solved > 0);
        }
    }
    unsetenv("MIMODET_ISA");
}

TEST(ldpc, nr_blocks_of_any_size_come_back)
{
    std::mt19937 random(2);
    for (int k = 12; k <= 8448; k += 1 + k / 12) {
        const int n = k * 5 / 4 + 8 + static_cast<int>(random() % (2 * k));
        const owned_codec codec =
            codec_named("nr-" + std::to_string(k) + "-" + std::to_string(n));
        std::vector<uint8_t> bits(k), coded(n), decoded(k);
        std::generate(bits.begin(), bits.end(), [&] { return random() % 2; });
        mimodet_codec_encode(codec.get(), bits.data(), 1, coded.data());
        const std::vector<float> llrs = noisy_llrs(coded, 40, random);
        uint8_t valid = 0;
        mimodet_decoding call = MIMODET_DECODING_INIT;
        call.frames = 1;
        call.llrs = llrs.data();
        call.bits = decoded.data();
        call.valid = &valid;
        mimodet_decoder* decoder = mimodet_decoder_create(codec.get());
        const int result = mimodet_decode(decoder, &call);
        mimodet_decoder_destroy(decoder);
        CPPUNIT_ASSERT_MESSAGE(std::to_string(k), result == 0 && valid && decoded == bits);
    }
}

TEST(ldpc, a_damaged_alist_is_refused_or_is_a_code)
{
    std::mt19937 random(3);
    int refused = 0;
    for (int round = 0; round < 1000; round++) {
        std::string text = random_alist();
        text[random() % text.size()] = "0123456789 .e-#\n"[random() % 17];
        text.resize(random() % 8 ? text.size() : random() % text.size());
        const owned_codec codec(mimodet_codec_from_alist(text.data(), text.size()),
                                mimodet_codec_destroy);
        refused += !codec;
        if (!codec)
            continue;
        std::vector<int> signs;
        for (const uint8_t bit : random_frame(*codec, random))
            signs.push_back(1 - 2 * bit);
        CPPUNIT_ASSERT(plain_ldpc(*codec->ldpc).checks_hold(signs));
    }
    CPPUNIT_ASSERT(refused > 500 && refused < 1000);
}
