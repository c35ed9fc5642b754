// Damages a .loop file at random, seals it again, reads it and calls it. test_fuzz.py builds it with sanitizers.
//
//     fuzz FILE ROUNDS
#include <cstdio>
#include <fstream>
#include <iterator>
#include <random>

#include "file.cpp"

using namespace loopcore;

struct TooLong {};

void damage(std::string& bytes, std::size_t compiled, std::mt19937& random) {
    constexpr std::int32_t EDGES[] = {0, 1, 2, 3, -1, 15, 16, 63, 64, 65, 1 << 20, INT32_MAX, INT32_MIN, 0x7ff00000};
    for (int count = 1 + random() % 3; count > 0 && bytes.size() > compiled + 8; --count) {
        std::size_t place;
        std::int32_t word;
        // Most words belong to doubles, so it looks a few times for one that may be an index.
        for (int look = random() % 16; look >= 0; --look) {
            place = bytes.size() - 4 * (1 + random() % ((bytes.size() - compiled) / 4));
            std::memcpy(&word, &bytes[place], 4);
            if (word > 0 && word < 1000) break;
        }
        switch (random() % 8) {
            case 0: bytes.erase(place, 4 * (1 + random() % 4)); continue;
            case 1: bytes.insert(place, bytes.substr(place, 4 * (1 + random() % 4))); continue;
            case 2: word ^= 1u << random() % 32; break;
            case 3: word = EDGES[random() % std::size(EDGES)]; break;
            default: word = std::uint32_t(word) + random() % 7 - 3;
        }
        std::memcpy(&bytes[place], &word, 4);
    }
    std::uint64_t length = bytes.size() - HEADER;
    std::uint32_t sum = checksum(&bytes[HEADER], length);
    std::memcpy(&bytes[12], &sum, 4), std::memcpy(&bytes[16], &length, 8);
}

int main(int, char** arguments) {
    std::ifstream file(arguments[1], std::ios::binary);
    const std::string whole{std::istreambuf_iterator<char>(file), {}};
    std::int32_t description;
    std::memcpy(&description, &whole[HEADER], 4);
    std::mt19937 random;
    int refused = 0, called = 0;
    for (int round = std::atoi(arguments[2]); round > 0; --round) {
        std::string bytes = whole;
        damage(bytes, HEADER + 4 + description, random);
        std::vector<char> exact(bytes.begin(), bytes.end());
        try {
            Function function = read_function(exact.data(), exact.size());
            std::vector<double> point(2 * function.arguments.size()), values(2 * function.outputs.size());
            for (std::size_t j = 0; j < point.size(); j += 2) point[j] = j ? 1 + 3 * (random() % 2) : random() % 20;
            int polls = 0;
            Call call{point.data(), values.data(), nullptr, [&] { polls++ > 1000 ? throw TooLong() : void(); }};
            ++called, portable::call(function, call);
        } catch (const Malformed&) {
            ++refused;
        } catch (const TooLong&) {
        }
    }
    std::printf("%d %d\n", refused, called);
}
