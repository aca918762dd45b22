// The problem as flat tables, which `tables.py` writes from `problem/data.py`, and some indexes into them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <vector>

using Id = int32_t;
using Cell = int64_t;  // Every column of a table has this type.
using Time = int64_t;  // In ticks. A second has one tick, or many where the order within a second counts.

constexpr Time NEVER = Time{1} << 60;
constexpr Id MIDNIGHT = 0;
constexpr Id NONE = -1;

template <class T>
struct Span {
  T *first = nullptr, *last = nullptr;
  T* begin() const { return first; }
  T* end() const { return last; }
  T& operator[](Cell index) const { return first[index]; }
  Id size() const { return Id(last - first); }
  Span part(Cell from, Cell to) const { return {first + from, first + to}; }
};

// Variable `to` is at least `gap` more than variable `from`.
struct Arc {
  Cell from, to, gap;
  bool operator==(const Arc& other) const { return from == other.from && to == other.to && gap == other.gap; }
};
using Arcs = Span<const Arc>;

struct Range {
  Cell from, to;
};

struct Train {
  Cell first, flags, switches, end;  // Its variables: events, then flags, then switches.
  Cell departure;                    // The event at which its journey starts.
  Cell stay_before, stay_after;      // The turnarounds at its ends, by number, or NONE.
};

enum Kind : Cell { EVENT, FLAG, SWITCH };

struct Variable {
  Cell kind, train;
  Time earliest, latest;  // For a flag: the window that its value gives its event.
  Time least, most;       // The step to the next event, whatever is chosen.
  Time grid;              // The event happens at a multiple of this.
  Cell event;             // For a flag: its event. For either event of a choice to stop or pass: the arrival.
  Range flags;            // The flags of the event's choice.
  Range limits;           // The rows of `Model::limits` for the step to the next event.
};

// Values that can go together at the two ends of a step, and its length under them.
struct Limit {
  Cell before, after;
  Time least, most;
};

enum Sharing : Cell { FREELY, IN_ORDER, IN_TURN };

struct Resource {
  Cell capacity, is_counted, sharing;
  Time gap, headway;
  Time meet_within;  // NONE if trains do not meet here.
};

// Holds a resource from `lead` after one event until `tail` after another. An outage is a use of no train.
struct Use {
  Cell train, resource, start, end;
  Time lead, tail;
  Cell group, begun, rank;
  Cell stay;     // The turnaround into which it lasts, or NONE.
  Range unless;  // Rows of `Model::options`.
};

// The order of one train's uses. Those that are shifted to another day or period are a run of their own.
inline bool runs_before(const Use& one, const Use& other) {
  return one.lead != other.lead ? one.lead < other.lead : one.start < other.start;
}

// From `due` on, in seconds, a variable adds its price to one level of the objective.
struct Cost {
  Cell level, variable;
  Time due;
  Range unless;  // Rows of `Model::options`.
};

struct Price {
  double per_second, once;
};

// Lists of ids by key, stored end to end.
class Index {
 public:
  // `each` is run twice, and calls its argument with every key and id.
  template <class Each>
  void build(Id keys, Each each) {
    starts_.assign(keys + 2, 0);
    each([&](Cell key, Id) { ++starts_[key + 2]; });
    for (Id key = 0; key < keys; ++key) starts_[key + 2] += starts_[key + 1];
    ids_.resize(starts_.back());
    each([&](Cell key, Id id) { ids_[starts_[key + 1]++] = id; });
  }
  Span<const Id> operator[](Cell key) const { return {ids_.data() + starts_[key], ids_.data() + starts_[key + 1]}; }

  template <class Less>
  void sort(Less less) {
    for (size_t key = 0; key + 1 < starts_.size(); ++key)
      std::stable_sort(ids_.begin() + starts_[key], ids_.begin() + starts_[key + 1], less);
  }

 private:
  std::vector<Id> starts_, ids_;
};

// The same fields, in the same order, as `Tables` in `tables.py`.
struct Tables {
  Span<const Train> trains;
  Span<const Variable> variables;
  Span<const Limit> limits;
  Span<const Resource> resources;
  Span<const Use> uses;
  Span<const Arc> arcs;
  Span<const Range> options;  // Rows of `arcs`.
  Span<const Range> listed;   // Conflicts that no resource states, as rows of `options`.
  Span<const Arc> ties;
  Span<const Cost> costs;
  Span<const Price> prices;  // One for each cost.
  Span<const double> caps;   // The most that each level after the first may come to.
};

class Model : public Tables {
 public:
  Model(const Tables& tables, int tick_bits) : Tables(tables), tick_bits(tick_bits) {
    index_watchers();
    index_trains();
    add_up_steps();
  }

  const int tick_bits;                                           // A second has 2 to the power of this many ticks.
  Index uses_timed_by, uses_waived_by, listed_with, costs_with;  // By variable.
  Index ties_of;                                                 // By train.
  Index plain_uses;  // By train, in running order: the uses of a single unit that it always makes.

  Time second() const { return Time{1} << tick_bits; }
  Id train_of(Cell variable) const { return Id(variables[variable].train); }
  bool is_event(Cell variable) const { return variables[variable].kind == EVENT; }
  bool has_flags(Cell event) const { return variables[event].flags.to > variables[event].flags.from; }
  Arcs option(Cell row) const { return arcs.part(options[row].from, options[row].to); }

  Span<const Limit> limits_after(Cell event) const {
    return limits.part(variables[event].limits.from, variables[event].limits.to);
  }

  // The least time from one event of a train to another. Negative if `to` comes first.
  Time shortest(Cell from, Cell to) const {
    const Sums &a = sums_[from], &b = sums_[to];
    return from <= to ? b.least - a.least : a.unbounded == b.unbounded ? b.most - a.most : -NEVER;
  }

  // Whether a use is of a single unit, and lies within its own train's run.
  bool is_exclusive(const Use& use) const {
    const Resource& resource = resources[use.resource];
    return resource.capacity == 1 && resource.meet_within == NONE && use.start < use.end &&
           train_of(use.start) == use.train && train_of(use.end) == use.train;
  }

  template <class Visit>
  void each_variable_in(Range rows, Visit visit) const {
    for (Cell row = rows.from; row < rows.to; ++row)
      for (const Arc& arc : option(row))
        for (Cell variable : {arc.from, arc.to})
          if (variable != MIDNIGHT) visit(Id(variable));
  }

 private:
  struct Sums {
    Time least, most, unbounded;  // Over the steps before an event. The last counts those with no maximum.
  };
  std::vector<Sums> sums_;

  void index_watchers() {
    const Id count = variables.size();
    uses_timed_by.build(count, [&](auto add) {
      for (Id id = 0; id < uses.size(); ++id) add(uses[id].start, id), add(uses[id].end, id);
    });
    uses_waived_by.build(count, [&](auto add) {
      for (Id id = 0; id < uses.size(); ++id) each_variable_in(uses[id].unless, [&](Id each) { add(each, id); });
    });
    listed_with.build(count, [&](auto add) {
      for (Id id = 0; id < listed.size(); ++id) each_variable_in(listed[id], [&](Id each) { add(each, id); });
    });
    costs_with.build(count, [&](auto add) {
      for (Id id = 0; id < costs.size(); ++id) {
        add(costs[id].variable, id);
        each_variable_in(costs[id].unless, [&](Id each) { add(each, id); });
      }
    });
  }

  void index_trains() {
    ties_of.build(trains.size(), [&](auto add) {
      for (Id id = 0; id < ties.size(); ++id) {
        const Id one = train_of(ties[id].from), other = train_of(ties[id].to);
        if (one != NONE) add(one, id);
        if (other != NONE && other != one) add(other, id);
      }
    });
    plain_uses.build(trains.size(), [&](auto add) {
      for (Id event = 1; event < variables.size(); ++event)
        for (Id id : uses_timed_by[event]) {
          const Use& use = uses[id];
          if (use.start == event && use.unless.from == use.unless.to && is_exclusive(use)) add(use.train, id);
        }
    });
    plain_uses.sort([&](Id one, Id other) { return runs_before(uses[one], uses[other]); });
  }

  void add_up_steps() {
    sums_.assign(variables.size(), {});
    for (const Train& train : trains)
      for (Cell event = train.first; event + 1 < train.flags; ++event) {
        const Variable& step = variables[event];
        const Sums& so_far = sums_[event];
        const bool unbounded = step.most >= NEVER;
        sums_[event + 1] = {so_far.least + step.least, so_far.most + (unbounded ? 0 : step.most),
                            so_far.unbounded + unbounded};
      }
  }
};
