// The solution near infinity: a sum over regions k of s^(-k eps) times a series in 1/s.
#pragma once

#include <map>

#include "equations.h"
#include "factor.h"

namespace loopcore::LOOPCORE_ISA {

template <int N>
class FarSeries {
   public:
    FarSeries(Equations<N>& equations, const Scalar<N>& start)
        : eq_(equations), program_(equations.program), start_(start), regions_(program_.region_factors.size()) {
        exponent_ = std::ilogb(start.size());
        int lookahead = 0;
        for (const auto& block : program_.blocks) top_ = std::max(top_, block[4]), lookahead = std::max(lookahead, block[3]);
        int orders = *std::max_element(program_.orders.begin(), program_.orders.end());
        int margin = eq_.degree + 1, rows = top_ + eq_.job.far.terms + lookahead + orders + 2 * margin;
        stride_ = std::ptrdiff_t(eq_.signals) * eq_.packs;
        region_stride_ = stride_ * rows;
        origin_ = Workspace::get<Pack<N>>(region_stride_ * regions_) + margin * stride_;
        margin_ = margin, orders_ = orders;
        active_.assign(eq_.rows.size() * regions_, false);
        scratch_.resize(2 * eq_.rows.size() * eq_.packs);
        for (const auto& [state, power, region, index] : program_.boundary) given_[{state, power}].push_back({region, index});
    }

    // Sets the states' values at the start of the path.
    void evaluate() {
        Scalar<N> t = start_.scaled(std::ldexp(1.0, -exponent_)), top_power = 1;
        for (int n = 0; n < top_; ++n) top_power = (top_power * t).taken_as_exact();
        Terms<N> powers = eq_.powers(top_power, t.inverse(), top_ + eq_.job.far.terms, origin_, stride_), product;
        Accuracy accuracy = eq_.job.far;  // counted from the top power
        accuracy.bits += accuracy.gain * top_;
        std::vector<Pack<N>> sums(regions_ * eq_.packs);
        for (const auto& block : program_.blocks) {
            expand(block[0], block[1], block[3], block[4]);
            for (int state = block[0]; state < block[1]; ++state, product.clear()) {
                for (int region = 0; region < regions_; ++region) {
                    if (!active(state, region)) continue;
                    eq_.sum_series(&sums[region * eq_.packs], powers, slot(state, 0, top_, region) - origin_, accuracy, eq_.real && t.real());
                    eq_.append_product(product, eq_.at(program_.region_factors[region]), &sums[region * eq_.packs]);
                }
                eq_.use(precision(N), false);
                eq_.combine(eq_.value(state), product);
            }
        }
    }

   private:
    // The coefficient of (s / 2^exponent)^power in a derivative of a state.
    Pack<N>* slot(int state, int order, int power, int region) const {
        return origin_ + (top_ - power) * stride_ + region * region_stride_ + (eq_.first_signal[state] + order) * eq_.packs;
    }
    Pack<N>* known_part(int state) { return &scratch_[2 * state * eq_.packs]; }
    Pack<N>* residual(int state) { return known_part(state) + eq_.packs; }
    bool active(int state, int region) const { return active_[state * regions_ + region]; }

    // An equation at power 0 of its own state, split by what it says of the unknowns of its group.
    struct Split {
        Terms<N> known;     // all that does not involve them
        Terms<N> feedback;  // what involves them with a factor eps
        Terms<N> feedback_per_power;
    };
    struct Leading {
        int state;
        Scalar<N> coefficient;
        bool derivative;
    };

    void expand(int begin, int end, int lookahead, int top) {
        std::vector<int> regions = activate(begin, end);
        splits_.assign((end - begin) * regions_, {});
        leading_.assign(end - begin, {});
        auto first_group = std::upper_bound(program_.group_ends.begin(), program_.group_ends.end(), begin);
        for (int from = begin, i = 0; from < end; from = first_group[i++])
            for (int state = from; state < first_group[i]; ++state) split(state, begin, from, first_group[i], regions);
        for (int power = top_; power >= -eq_.job.far.terms - lookahead; --power) {
            eq_.job.poll();
            eq_.use(eq_.job.far.at(-power - lookahead), eq_.real);
            for (int from = begin, i = 0; from < end; from = first_group[i++]) {
                int to = first_group[i];
                if (power > top || (power >= lowest_given_ && given_.count({from, power})))
                    copy_given(from, to, power, regions);
                else if (to == from + 1)
                    solve_one(begin, from, power, regions);
                else
                    solve(begin, from, to, power, regions);
                for (int region : regions) differentiate(from, to, power, region);
            }
        }
    }

    // The regions in which a block is not zero.
    std::vector<int> activate(int begin, int end) {
        std::vector<bool> found(regions_);
        lowest_given_ = top_;
        for (auto given = given_.lower_bound({begin, INT32_MIN}); given != given_.end() && given->first.first < end; ++given) {
            lowest_given_ = std::min(lowest_given_, given->first.second);
            for (auto [region, index] : given->second) found[region] = true;
        }
        std::vector<int> regions;
        for (int region = 0; region < regions_; ++region) {
            for (int state = begin; state < end; ++state)
                for (const Entry<N>& entry : eq_.rows[state]) found[region] = found[region] || active(entry.state, region);
            if (!found[region]) continue;
            regions.push_back(region);
            for (int state = begin; state < end; ++state) {
                active_[state * regions_ + region] = true;
                for (int power = top_ + margin_; power > top_ - orders_; --power)
                    eq_.clear(slot(state, 0, power, region), program_.orders[state] + 1);
            }
        }
        return regions;
    }

    void split(int state, int begin, int from, int to, const std::vector<int>& regions) {
        int weight = program_.weights[state];
        for (const Entry<N>& entry : eq_.rows[state]) {
            for (int p = 0; p < int(entry.polynomial.size()); ++p) {
                if (entry.polynomial[p].weight == 0) continue;
                bool leads = entry.state >= from && entry.state < to && p - entry.order == weight;
                Scalar<N> c = entry.polynomial[p].scaled(-std::ldexp(1.0, exponent_ * (leads ? 0 : p - weight)));
                if (leads && entry.shift == 0) leading_[state - begin].push_back({entry.state, c.scaled(-1), entry.order == 1});
                for (int region : regions) {
                    Split& parts = splits_[(state - begin) * regions_ + region];
                    if (!active(entry.state, region)) continue;
                    if (!leads) {
                        parts.known.push_back({c, slot(entry.state, entry.order, weight - p, region), entry.shift});
                        continue;
                    }
                    // s d/ds is power - region * eps here.
                    const Pack<N>* unknown = slot(entry.state, 0, 0, region);
                    if (entry.shift > 0) (entry.order ? parts.feedback_per_power : parts.feedback).push_back({c, unknown, entry.shift});
                    if (entry.order && region > 0) parts.feedback.push_back({c * Scalar<N>(-region), unknown, entry.shift + 1});
                }
            }
        }
    }

    void copy_given(int from, int to, int power, const std::vector<int>& regions) {
        for (int state = from; state < to; ++state) {
            for (int region : regions) eq_.clear(slot(state, 0, power, region));
            auto given = given_.find({state, power});
            if (given == given_.end()) continue;
            for (auto [region, index] : given->second)
                eq_.combine(slot(state, 0, power, region), {{std::ldexp(1.0, exponent_ * power), eq_.at(index), 0}});
        }
    }

    // Divides by the leading coefficient, a series in eps.
    void solve_one(int begin, int state, int power, const std::vector<int>& regions) {
        Scalar<N> leading;
        for (const Leading& term : leading_[state - begin]) leading.add_product(term.coefficient, term.derivative ? power : 1);
        if (!leading.is_significant()) throw SingularMatrix("a boundary value is missing");
        Scalar<N> inverse = leading.inverse();
        inverse.weight *= leading.weight / leading.size();
        for (int region : regions) {
            const Split& parts = splits_[(state - begin) * regions_ + region];
            eq_.combine(known_part(state), parts.known, -power * stride_);
            ratios_.assign(eq_.depth, {});
            int highest = 0;
            for (const Term<N>& term : parts.feedback)
                if (term.shift < eq_.depth) ratios_[term.shift].add_product(term.coefficient, inverse), highest = std::max(highest, term.shift);
            for (const Term<N>& term : parts.feedback_per_power)
                ratios_[term.shift].add_product(term.coefficient, inverse * Scalar<N>(power)), highest = std::max(highest, term.shift);
            quotient_.clear();
            quotient_.push_back({inverse, known_part(state), 0});
            for (int order = 1; highest > 0 && order < eq_.depth; ++order) {
                Scalar<N> c;
                for (int j = 1; j <= std::min(order, highest); ++j) c.add_product(ratios_[j], quotient_[order - j].coefficient);
                quotient_.push_back({c, known_part(state), order});
            }
            eq_.combine(slot(state, 0, power, region), quotient_);
        }
    }

    // The leading matrix depends on eps. Each pass makes one more order right.
    void solve(int begin, int from, int to, int power, const std::vector<int>& regions) {
        int size = to - from;
        factors_.reset(size);
        for (int i = 0; i < size; ++i)
            for (const Leading& term : leading_[from + i - begin])
                factors_.at(i, term.state - from).add_product(term.coefficient, term.derivative ? power : 1);
        factors_.factorize();
        std::ptrdiff_t advance = -power * stride_;
        forward_.resize(size), backward_.resize(size);
        for (int region : regions) {
            bool coupled = false;
            for (int i = 0; i < size; ++i) {
                int row = from + factors_.order[i];
                const Split& parts = splits_[(row - begin) * regions_ + region];
                eq_.combine(known_part(row), parts.known, advance);
                eq_.clear(slot(from + i, 0, power, region));
                forward_[i].assign(1, {1, known_part(row), 0});
                for (const Term<N>& term : parts.feedback) forward_[i].push_back({term.coefficient, term.source + advance, term.shift});
                for (const Term<N>& term : parts.feedback_per_power)
                    forward_[i].push_back({term.coefficient * Scalar<N>(power), term.source + advance, term.shift});
                coupled |= forward_[i].size() > 1;
                factors_.append_forward(forward_[i], i, [&](int j) { return residual(from + j); });
                backward_[i].clear();
                factors_.append_backward(backward_[i], i, residual(from + i), [&](int j) { return slot(from + j, 0, power, region); });
            }
            for (int pass = 0; pass < (coupled ? eq_.depth : 1); ++pass) {
                for (int i = 0; i < size; ++i) eq_.combine(residual(from + i), forward_[i], 0);
                for (int i = size - 1; i >= 0; --i) eq_.combine(slot(from + i, 0, power, region), backward_[i], 0);
            }
        }
    }

    void differentiate(int from, int to, int power, int region) {
        double scale = std::ldexp(1.0, -exponent_);
        for (int state = from; state < to; ++state) {
            for (int order = 0; order < program_.orders[state]; ++order) {
                const Pack<N>* source = slot(state, order, power - order, region);
                const Term<N> slope[] = {{(power - order) * scale, source, 0}, {-region * scale, source, 1}};
                eq_.combine(slot(state, order + 1, power - order - 1, region), slope, slope + 1 + (region > 0));
            }
        }
    }

    Equations<N>& eq_;
    const Program& program_;
    Scalar<N> start_;
    int regions_, exponent_, top_ = 0, margin_, orders_, lowest_given_ = 0;
    std::ptrdiff_t stride_, region_stride_;
    Pack<N>* origin_;
    std::vector<bool> active_;
    std::vector<Pack<N>> scratch_;
    std::map<std::pair<int, int>, std::vector<std::pair<int, int>>> given_;
    std::vector<Split> splits_;
    std::vector<std::vector<Leading>> leading_;
    Factors<N> factors_;
    std::vector<Terms<N>> forward_, backward_;
    Terms<N> quotient_;
    std::vector<Scalar<N>> ratios_;
};

}  // namespace loopcore::LOOPCORE_ISA
