// The solution near infinity: a sum over regions k of u^(-k eps) times a series in 1/u, with u = s - centre.
#pragma once

#include <map>

#include "equations.h"
#include "factor.h"
#include "quotient.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class FarSeries {
   public:
    FarSeries(Equations<N>& equations, const Scalar<N>& start)
        : eq_(equations),
          program_(equations.program),
          centre_(eq_.job.far_centre),
          start_((start + centre_.scaled(-1)).taken_as_exact()),
          exponent_(std::ilogb(start_.size())),
          scratch_((2 * eq_.rows.size() + 1) * eq_.packs),
          quotients_(Quotients<N>::of_depth(eq_.depth)) {
        int lookahead = 0;
        for (const Block& block : program_.blocks)
            top_ = std::max(top_, block.top), lookahead = std::max(lookahead, block.far_lookahead);
        orders_ = *std::max_element(program_.orders.begin(), program_.orders.end());
        margin_ = eq_.degree + 1;
        stride_ = std::ptrdiff_t(eq_.signals) * eq_.packs;
        int rows = top_ + eq_.job.far.terms + lookahead + orders_ + 2 * margin_;
        origin_ = Workspace::get<Pack<N>>(stride_ * rows) + margin_ * stride_;
    }

    // Sets the states' values at the start of the path.
    void evaluate() {
        Scalar<N> t = start_.scaled(two_to(-exponent_)), top_power = 1;
        for (int n = 0; n < top_; ++n) top_power = (top_power * t).taken_as_exact();
        Terms<N> powers = eq_.powers(top_power, t.inverse(), top_ + eq_.job.far.terms, origin_, stride_), product;
        Accuracy accuracy = eq_.job.far;  // counted from the top power
        accuracy.bits += accuracy.gain * top_ + eq_.job.rounding_guard;
        Extent extent = eq_.planned(accuracy, powers.size());
        bool real = eq_.real && t.real();
        for (region_ = 0; region_ < int(program_.region_factors.size()); ++region_) {
            const Pack<N>* factor = eq_.at(program_.region_factors[region_]);
            active_.assign(eq_.rows.size(), false);
            product.clear(), binomials_.clear();
            eq_.append_product(product, factor, scratch_.data());
            product.emplace_back();
            for (const Block& block : program_.blocks) {
                if (!activate(block)) continue;
                expand(block);
                for (int state = block.begin; state < block.end; ++state) {
                    eq_.sum_series(scratch_.data(), powers, slot(state, 0, top_) - origin_, extent, real);
                    product.back() = {1, eq_.value(state), 0};
                    eq_.use(precision(N), false);
                    eq_.combine(eq_.value(state), product);
                }
            }
        }
    }

   private:
    static constexpr int FURTHEST_OPEN_POWER = 1024;  // a table of quotients reaches that far

    // The coefficient of (u / 2^exponent)^power in a derivative of a state.
    Pack<N>* slot(int state, int order, int power) const {
        return origin_ + (top_ - power) * stride_ + (eq_.first_signal[state] + order) * eq_.packs;
    }
    Pack<N>* known_part(int state) { return &scratch_[(2 * state + 1) * eq_.packs]; }
    Pack<N>* residual(int state) { return known_part(state) + eq_.packs; }

    // coefficient * eps^shift * state, times the power of s if `derivative`
    struct Leading {
        int state, shift;
        bool derivative;
        Scalar<N> coefficient;
    };

    // A state's equation at its power 0, split by whether a term involves the unknowns of its group.
    struct Split {
        Terms<N> known;
        Vector<Leading> leading;
        typename Quotients<N>::Table* quotients;  // for a group of one state with whole numbers in `leading`
        int open_power;
        Vector<std::pair<int, const Pack<N>*>> given;  // by power; null is zero in this region
    };

    // Whether the block is not zero in this region.
    bool activate(const Block& block) {
        bool found = false;
        for (const Given& given : program_.boundary)
            found |= given.region == region_ && given.state >= block.begin && given.state < block.end;
        for (int state = block.begin; state < block.end; ++state)
            for (const Entry<N>& entry : eq_.rows[state]) found |= active_[entry.state];
        for (int state = block.begin; found && state < block.end; ++state) {
            active_[state] = true;
            for (int power = top_ + margin_; power >= block.top - orders_; --power)
                eq_.clear(slot(state, 0, power), program_.orders[state] + 1);
        }
        return found;
    }

    void expand(const Block& block) {
        splits_.resize(eq_.rows.size());
        auto ends = std::upper_bound(program_.group_ends.begin(), program_.group_ends.end(), block.begin);
        for (int from = block.begin, i = 0; from < block.end; from = ends[i++])
            for (int state = from; state < ends[i]; ++state) split(state, from, ends[i]);
        int lowest_given = block.top;
        for (const auto& [state, power, region, value] : program_.boundary) {
            if (state < block.begin || state >= block.end) continue;
            if (!given(state, power)) splits_[state].given.push_back({power, nullptr});
            if (region == region_) *given(state, power) = eq_.at(value);
            lowest_given = std::min(lowest_given, power);
        }
        int last = -eq_.job.far.terms - block.far_lookahead, plain = list_divisions(block, lowest_given, last);
        for (int power = block.top; power >= last; --power) {
            if (power % 8 == 0) eq_.job.poll();
            double bits = eq_.job.far.at(-power - block.far_lookahead) + eq_.job.rounding_guard;
            if constexpr (N <= 4) {
                if (power < plain && bits <= precision(2)) {
                    bits <= precision(1) ? divide_all<1>(power) : divide_all<2>(power);
                    continue;
                }
            }
            eq_.use(bits, eq_.real);
            for (int from = block.begin, i = 0; from < block.end; from = ends[i++]) {
                if (power >= lowest_given && given(from, power))
                    copy_given(from, ends[i], power, block.top);
                else if (splits_[from].quotients)
                    divide(from, power);
                else
                    solve(from, ends[i], power);
                for (int state = from; state < ends[i]; ++state) differentiate(state, power, 0);
            }
        }
    }

    // The usual block has real numbers, one pack, and a division for each state. Returns the power below which
    // `divide_all` serves, which is never for another block.
    int list_divisions(const Block& block, int lowest_given, int last) {
        divisions_.clear();
        int plain = lowest_given;
        for (int state = block.begin; state < block.end; ++state) {
            const Split& parts = splits_[state];
            if (N > 4 || !eq_.real || eq_.packs > 1 || !parts.quotients || parts.open_power <= last) return last;
            plain = std::min(plain, parts.open_power);
            quotients_.at(*parts.quotients, last - parts.open_power);
            divisions_.push_back(state);
        }
        return plain;
    }

    // As `divide` and `differentiate` for each state, with no stop in memory between them.
    template <int M>
    __attribute__((noinline)) void divide_all(int power) {
        const Term<N> slope{power * scale_, nullptr, 0}, drift{-region_ * scale_, nullptr, 1};
        const std::ptrdiff_t advance = -power * stride_;
        Noise noise = eq_.noise;
        for (int state : divisions_) {
            const Split& parts = splits_[state];
            Sum<N, M, true> known, quotient, derivative;
            Pack<N> dividend, value;
            for (const Term<N>& term : parts.known) known.add(term, term.source + advance, 0);
            known.add_noise(noise, eq_.underflow), known.store(dividend);
            int length = parts.quotients->length;
            const Term<N>* inverse = &parts.quotients->negative[(parts.open_power - power - 1) * length];
            quotient.template add_shifted<0>(inverse[0], dividend);
            if (length > 1) quotient.template add_shifted<1>(inverse[1], dividend);
            if (length > 2) quotient.template add_shifted<2>(inverse[2], dividend);
            if (length > 3) quotient.template add_shifted<3>(inverse[3], dividend);
            quotient.add_noise(noise, eq_.underflow), quotient.store(value), quotient.store(*slot(state, 0, power));
            derivative.template add_shifted<0>(slope, value);
            if (region_) derivative.template add_shifted<1>(drift, value);
            derivative.store(*slot(state, 1, power - 1));  // the quotient's noise stands for this rounding too
        }
        eq_.noise = noise;
        for (int state : divisions_)
            if (program_.orders[state] > 1) eq_.use(precision(M), true), differentiate(state, power, 1);
    }

    // Its place among the state's boundary values, or null.
    const Pack<N>** given(int state, int power) {
        for (auto& [given_power, value] : splits_[state].given)
            if (given_power == power) return &value;
        return nullptr;
    }

    void split(int state, int from, int to) {
        Split& parts = splits_[state];
        parts.known.clear(), parts.leading.clear(), parts.given.clear();
        int weight = program_.weights[state];
        for (const Entry<N>& entry : eq_.rows[state]) {
            if (!active_[entry.state]) continue;
            eq_.recentre(entry.polynomial, centre_, [&](int p, const Scalar<N>& c) {
                if (entry.state < from || entry.state >= to || p - entry.order != weight) {
                    Scalar<N> scaled = c.scaled(-two_to(exponent_ * (p - weight)));
                    parts.known.add(scaled, slot(entry.state, entry.order, weight - p), entry.shift);
                    return;
                }
                // u d/du is power - region * eps here.
                parts.leading.push_back({entry.state, entry.shift, entry.order == 1, c});
                if (entry.order && region_)
                    parts.leading.push_back({entry.state, entry.shift + 1, false, c * -region_});
            });
        }
        parts.quotients = to == from + 1 ? find_quotients(parts) : nullptr;
    }

    // Most leading coefficients are slope * (power - open power) + rate * eps, in whole numbers.
    typename Quotients<N>::Table* find_quotients(Split& parts) {
        long slope = 0, constant = 0, rate = 0;
        for (const Leading& term : parts.leading) {
            if (!term.coefficient.is_small_integer() || term.shift + term.derivative > 1) return nullptr;
            (term.derivative ? slope : term.shift ? rate : constant) += long(term.coefficient.re[0]);
        }
        if (slope == 0 || constant % slope || std::abs(constant / slope) > FURTHEST_OPEN_POWER) return nullptr;
        parts.open_power = -constant / slope;
        return quotients_.table(slope, rate);
    }

    void copy_given(int from, int to, int power, int top) {
        for (int state = from; state < to; ++state) {
            Terms<N>& terms = terms_;
            terms.clear();
            if (const Pack<N>** value = given(state, power); value && *value)
                terms.add(two_to(exponent_ * power), *value, 0);
            for (int higher = power + 1; higher <= top && centre_.weight != 0; ++higher)
                append_overlap(terms, state, higher, higher - power);
            eq_.combine(slot(state, 0, power), terms);
        }
    }

    // Takes away what u^(m - k eps) has at s^(m - j - k eps): binomial(m - k eps, j) (-centre)^j.
    void append_overlap(Terms<N>& terms, int state, int m, int j) {
        const Vector<Scalar<N>>& binomial = minus_binomial(m, j);
        for (std::size_t shift = 0; shift < binomial.size(); ++shift)
            terms.add(binomial[shift], slot(state, 0, m), shift);
    }

    const Vector<Scalar<N>>& minus_binomial(int m, int j) {
        Vector<Scalar<N>>& series = binomials_[{m, j}];
        if (!series.empty()) return series;
        if (j == 0) return series = {-1};
        series = minus_binomial(m, j - 1);
        if (region_ && j < eq_.depth) series.emplace_back();
        Scalar<N> factor = centre_.scaled(-scale_) * reciprocal_of<N>(j);
        for (int shift = series.size() - 1; shift >= 0; --shift)
            series[shift] = (series[shift] * (m - j + 1)).add_product(shift ? series[shift - 1] : 0, -region_) * factor;
        return series;
    }

    void divide(int state, int power) {
        const Split& parts = splits_[state];
        if (power == parts.open_power) throw SingularMatrix("a boundary value is missing");
        eq_.combine(quotients_.dividend(), parts.known, -power * stride_);
        const Term<N>* inverse = quotients_.at(*parts.quotients, power - parts.open_power);
        eq_.combine(slot(state, 0, power), inverse, inverse + parts.quotients->length);
    }

    // The leading matrix depends on eps. Each pass makes one more order right.
    void solve(int from, int to, int power) {
        int size = to - from;
        auto coefficient = [&](const Leading& term) { return term.coefficient * (term.derivative ? power : 1); };
        auto unknown = [&](int j) { return slot(from + j, 0, power); };
        factors_.reset(size);
        for (int i = 0; i < size; ++i)
            for (const Leading& term : splits_[from + i].leading)
                if (term.shift == 0) factors_.at(i, term.state - from).add_product(coefficient(term), 1);
        factors_.factorize();
        forward_.resize(size), backward_.resize(size);
        bool coupled = false;
        for (int i = 0; i < size; ++i) {
            int row = from + factors_.order[i];
            eq_.combine(known_part(row), splits_[row].known, -power * stride_);
            eq_.clear(unknown(i));
            forward_[i].assign(1, {1, known_part(row), 0});
            for (const Leading& term : splits_[row].leading)
                if (term.shift) forward_[i].add(coefficient(term).scaled(-1), unknown(term.state - from), term.shift);
            coupled |= forward_[i].size() > 1;
            factors_.append_forward(forward_[i], i, [&](int j) { return residual(from + j); });
            backward_[i].clear();
            factors_.append_backward(backward_[i], i, residual(from + i), unknown);
        }
        for (int pass = 0; pass < (coupled ? eq_.depth : 1); ++pass) {
            for (int i = 0; i < size; ++i) eq_.combine(residual(from + i), forward_[i]);
            for (int i = size - 1; i >= 0; --i) eq_.combine(unknown(i), backward_[i]);
        }
    }

    void differentiate(int state, int power, int known_orders) {
        for (int order = known_orders; order < program_.orders[state]; ++order) {
            const Pack<N>* source = slot(state, order, power - order);
            const Term<N> slope[] = {{(power - order) * scale_, source, 0}, {-region_ * scale_, source, 1}};
            eq_.combine(slot(state, order + 1, power - order - 1), slope, slope + 1 + (region_ > 0));
        }
    }

    Equations<N>& eq_;
    const Program& program_;
    Scalar<N> centre_, start_;
    int exponent_, region_ = 0, top_ = 0, margin_, orders_;
    const double scale_ = two_to(-exponent_);
    std::ptrdiff_t stride_;
    Pack<N>* origin_;
    Vector<char> active_;
    Vector<Pack<N>> scratch_;
    Quotients<N>& quotients_;
    std::map<std::pair<int, int>, Vector<Scalar<N>>> binomials_;  // of this region
    Vector<Split> splits_;
    Factors<N> factors_;
    Terms<N> terms_;
    Vector<int> divisions_;  // the states of a block that `divide_all` serves
    Vector<Terms<N>> forward_, backward_;
};

}  // namespace loopcore::LOOPCORE_ISA
