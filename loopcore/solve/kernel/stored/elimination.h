// Solves a small linear system for series in eps, by LU factors that keep its zeros.
#pragma once

#include "algebra.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class Elimination {
 public:
  // Where a row has its unknown, one more series for its own use, and if anywhere, the unknown times a factor.
  struct Places {
    Pack<N>*unknown, *spare, *next;
  };

  explicit Elimination(Algebra<N>& algebra) : algebra_(algebra) {}

  template <class PlacesOf>
  void reset(int size, PlacesOf places_of) {
    size_ = size, has_feedback_ = false;
    entries_.assign(size * size, {}), rows_.resize(std::max<int>(rows_.size(), size)), lines_.resize(2 * size);
    for (int i = 0; i < size; ++i) rows_[i].at = places_of(i), rows_[i].known.clear(), rows_[i].feedback.clear();
  }

  // The terms of a right-hand side.
  Terms<N>& known(int row) { return rows_[row].known; }

  // Adds c * eps^shift to the matrix.
  void add(int row, int column, int shift, const Scalar<N>& c) {
    if (shift == 0) return void(at(row, column) = at(row, column).weight == 0 ? c : at(row, column) + c);
    if (rows_[row].feedback.empty()) known(row).add(1, rows_[row].at.spare, 0), has_feedback_ = true;
    rows_[row].feedback.add(c.scaled(-1), rows_[column].at.unknown, shift);
  }

  // Appends the forward substitution to the known terms, and lists the backward one.
  void factorize() {
    for (int k = 0; k < size_; ++k) {
      choose_pivot(k);
      auto& [places, forward, feedback, backward] = rows_[k];
      Scalar<N> inverse = at(k, k).inverse();
      backward.clear(), backward.add(inverse, places.unknown, 0);
      for (int i = size_ - 1; i > k; --i) {  // the unknown that is found last is needed last
        if (at(k, i).weight != 0)
          backward.add((at(k, i) * inverse).scaled(-1).taken_as_exact(), rows_[i].at.unknown, 0);
        if (at(i, k).weight == 0) continue;
        Scalar<N> minus = (at(i, k) * inverse).scaled(-1).taken_as_exact();
        known(i).add(minus, places.unknown, 0);
        for (int j = k + 1; j < size_; ++j)
          if (at(k, j).weight != 0) at(i, j).add_product(minus, at(k, j).taken_as_exact());
      }
      lines_[k] = {forward.data(), forward.data() + forward.size(), places.unknown};
      lines_[2 * size_ - 1 - k] = {backward.data(), backward.data() + backward.size(), places.unknown, places.next};
    }
  }

  // With all places moved on by `advance`. Where eps multiplies an unknown, each pass makes one more order right.
  void solve(std::ptrdiff_t advance = 0, const Scalar<N>* factor = nullptr) {
    for (int pass = 0; pass < (has_feedback_ ? algebra_.depth : 1); ++pass) {
      for (int i = 0; has_feedback_ && i < size_; ++i) {
        Pack<N>* out = rows_[i].at.spare + advance;
        pass ? algebra_.combine(out, rows_[i].feedback, advance) : algebra_.clear(out);
      }
      algebra_.combine(lines_.data(), lines_.data() + lines_.size(), advance, factor);
    }
  }

  // The factors are exact for a matrix whose entries are off by their weights. Those errors act on the unknowns, so
  // these are found again once their sizes are known. Their share is doubled to stand for the later solutions.
  void count_matrix_errors(const Scalar<N>* factor) {
    int packs = algebra_.packs;
    Vector<Pack<N>> first(size_ * packs);
    for (int j = 0; j < size_; ++j) std::copy_n(rows_[j].at.unknown, packs, &first[j * packs]);
    for (int i = 0; i < size_; ++i) {
      algebra_.combine(rows_[i].at.unknown, known(i));
      for (int j = 0; j < size_; ++j)
        if (at(i, j).weight)
          algebra_.blur(rows_[i].at.unknown, &first[j * packs], 2 * SHADOW_UNIT<N> * at(i, j).weight);
    }
    algebra_.combine(lines_.data() + size_, lines_.data() + lines_.size(), 0, factor);
  }

 private:
  struct Row {
    Places at;
    Terms<N> known, feedback, backward;
  };

  Scalar<N>& at(int row, int column) { return entries_[row * size_ + column]; }

  // The diagonal keeps the factors sparse. It is passed over only when its digits have cancelled,
  // a test that does not depend on the units of rows and columns.
  void choose_pivot(int k) {
    auto quality = [&](int i) { return at(i, k).weight == 0 ? 0 : at(i, k).size() / at(i, k).weight; };
    int best = k;
    for (int i = k + 1; two_to(SIGNIFICANT) * quality(k) < 1 && i < size_; ++i)
      if (quality(i) > quality(best)) best = i;
    if (!at(best, k).is_significant()) throw SingularMatrix("a leading matrix is singular");
    if (best != k) std::swap_ranges(&at(k, 0), &at(k, 0) + size_, &at(best, 0)), known(k).swap(known(best));
  }

  Algebra<N>& algebra_;
  int size_ = 0;
  bool has_feedback_ = false;
  Vector<Scalar<N>> entries_;
  Vector<Row> rows_;
  Vector<Line<N>> lines_;
};

}  // namespace loopcore::LOOPCORE_ISA
