// Arithmetic modulo a prime below 2^62, in Montgomery's form.
#pragma once

#include <cstdint>

namespace loopcore::by_parts {

using Residue = std::uint64_t;
using Wide = unsigned __int128;

class Field {
 public:
  explicit Field(std::uint64_t prime) : prime_(prime), negated_inverse_(1) {
    for (int doubling = 0; doubling < 6; ++doubling) negated_inverse_ *= 2 + prime * negated_inverse_;
    one_ = (Wide(1) << 64) % prime;
    square_ = Wide(one_) * one_ % prime;
  }

  Residue one() const { return one_; }
  Residue from_unsigned(std::uint64_t value) const { return multiply(value, square_); }
  Residue from_signed(std::int64_t n) const { return n < 0 ? negate(from_unsigned(-n)) : from_unsigned(n); }
  std::uint64_t to_unsigned(Residue a) const { return multiply(a, 1); }

  Residue negate(Residue a) const { return a ? prime_ - a : 0; }
  Residue add(Residue a, Residue b) const { return reduced(a + b); }
  Residue subtract(Residue a, Residue b) const { return reduced(a + prime_ - b); }
  Residue multiply(Residue a, Residue b) const { return settled(Wide(a) * b); }
  // A sum of products takes one multiplication for each, and two more when it is settled.
  void gather(Wide& sum, Residue a, Residue b) const {
    Wide total = sum + Wide(a) * b;
    sum = Wide(reduced(total >> 64)) << 64 | std::uint64_t(total);
  }
  Residue settled(Wide sum) const {
    return reduced((sum + Wide(std::uint64_t(sum) * negated_inverse_) * prime_) >> 64);
  }
  Residue add_product(Residue sum, Residue a, Residue b) const { return add(sum, multiply(a, b)); }
  Residue invert(Residue a) const {
    Residue result = one_;
    for (std::uint64_t exponent = prime_ - 2; exponent; exponent >>= 1, a = multiply(a, a))
      if (exponent & 1) result = multiply(result, a);
    return result;
  }

 private:
  Residue reduced(std::uint64_t a) const { return a >= prime_ ? a - prime_ : a; }

  std::uint64_t prime_, negated_inverse_, one_, square_;
};

}  // namespace loopcore::by_parts
