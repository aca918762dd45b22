// What it asks for one use of a resource to come before another. `problem/encounters.py` says the same for the MILP.
#pragma once

#include "model.hpp"

// One arc or two, from the events of the train that goes first to those of the other.
struct Order {
  Arc arcs[2];
  int count;
  const Arc* begin() const { return arcs; }
  const Arc* end() const { return arcs + count; }
  operator Arcs() const { return {begin(), end()}; }
};

inline bool share_a_group(const Use& one, const Use& other) { return one.group == other.group && one.group != NONE; }

inline bool lasts_into(const Model& model, const Use& use, Cell train) {
  return use.stay != NONE &&
         (use.stay == model.trains[train].stay_before || use.stay == model.trains[train].stay_after);
}

// Whether two uses of a resource with one unit have anything to settle.
inline bool are_rivals(const Model& model, const Use& one, const Use& other) {
  if (one.train == other.train || one.train == NONE || other.train == NONE || (one.begun && other.begun)) return false;
  if (share_a_group(one, other) && model.resources[one.resource].sharing == FREELY) return false;
  // A vehicle that turns round is not in its own way.
  if (!lasts_into(model, one, other.train) && !lasts_into(model, other, one.train)) return true;
  const bool is_same_day =
      std::abs(one.lead - other.lead) <= std::max({Time{0}, one.tail - one.lead, other.tail - other.lead});
  return !((one.start == other.start && one.lead == other.lead) || (one.group != NONE && is_same_day));
}

// The first use has given up its unit when the second begins.
inline Arc handover(const Model& model, const Use& first, const Use& second) {
  const Time gap = first.train == NONE ? 0 : model.resources[first.resource].gap;
  return {first.end, second.start, first.tail + gap - second.lead};
}

inline Order precedes(const Model& model, const Use& first, const Use& second) {
  const Resource& resource = model.resources[first.resource];
  if (!share_a_group(first, second)) return {{handover(model, first, second)}, 1};
  const Time behind = first.tail + resource.headway - second.lead;
  if (resource.sharing == IN_TURN) return {{{first.end, second.start, behind}}, 1};
  return {
      {{first.start, second.start, first.lead + resource.headway - second.lead}, {first.end, second.start + 1, behind}},
      2};
}

// Whether arcs from one train to another, and arcs back, make a ring that no times can keep.
inline bool exclude(const Model& model, const Order& there, const Order& back) {
  for (const Arc& one : there)
    for (const Arc& other : back)
      if (one.gap + model.shortest(one.to, other.from) + other.gap + model.shortest(other.to, one.from) > 0)
        return true;
  return false;
}

inline bool implies(const Model& model, const Arc& strong, const Arc& weak) {
  return model.shortest(weak.from, strong.from) + strong.gap + model.shortest(strong.to, weak.to) >= weak.gap;
}

// An order on one resource settles it for a whole *stretch*, up to where the trains can pass. With the stretch's
// arcs in the option, the search sees at once what the order costs.
class Stretch {
 public:
  Stretch(const Model& model, std::vector<Arc>& arcs) : model_(model), arcs_(arcs), first_arc_(arcs.size()) {}

  // Appends the arcs.
  void write(const Use& first, const Use& second) {
    const Order order = precedes(model_, first, second);
    if (!model_.is_exclusive(first) || !model_.is_exclusive(second))
      return void(arcs_.insert(arcs_.end(), order.begin(), order.end()));
    add(order);
    for (int direction : {1, -1}) follow(first, second, order, direction);
  }

 private:
  static constexpr int LONGEST = 40, MOST_MISSES = 2, NEARBY = 4;
  const Model& model_;
  std::vector<Arc>& arcs_;
  const size_t first_arc_;

  // Along the first train's run, for as long as the reverse order is ruled out.
  void follow(const Use& first, const Use& second, Order order, int direction) {
    const Span<const Id> ahead = model_.plain_uses[first.train], behind = model_.plain_uses[second.train];
    Id at = index_in(ahead, first), near = index_in(behind, second);
    if (direction < 0) --at;
    for (int misses = 0, steps = 0; at >= 0 && at < ahead.size() && misses <= MOST_MISSES && steps < LONGEST;
         at += direction, ++steps) {
      const Use& one = model_.uses[ahead[at]];
      if (&one == &first) continue;
      const Id match = same_resource(behind, near, one);
      if (match == NONE) {
        ++misses;
        continue;
      }
      const Use& other = model_.uses[behind[match]];
      if (!are_rivals(model_, one, other) || !exclude(model_, order, precedes(model_, other, one))) return;
      order = precedes(model_, one, other), near = match, misses = 0;
      if (!add(order)) return;
    }
  }

  Id index_in(Span<const Id> uses, const Use& use) const {
    const auto is_before = [&](Id each) { return runs_before(model_.uses[each], use); };
    return Id(std::partition_point(uses.begin(), uses.end(), is_before) - uses.begin());
  }

  Id same_resource(Span<const Id> uses, Id near, const Use& use) const {
    for (Id at = std::max(0, near - NEARBY); at < std::min(uses.size(), near + NEARBY + 1); ++at)
      if (model_.uses[uses[at]].resource == use.resource) return at;
    return NONE;
  }

  // Keeps only the arcs that no other implies. False if the order adds none.
  bool add(const Order& order) {
    bool adds = false;
    for (const Arc& arc : order) {
      const auto kept = arcs_.begin() + first_arc_;
      if (std::any_of(kept, arcs_.end(), [&](const Arc& each) { return implies(model_, each, arc); })) continue;
      arcs_.erase(std::remove_if(kept, arcs_.end(), [&](const Arc& each) { return implies(model_, arc, each); }),
                  arcs_.end());
      arcs_.push_back(arc), adds = true;
    }
    return adds;
  }
};
