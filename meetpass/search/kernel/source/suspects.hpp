// Rules that may be broken, by when: a binary heap in which any entry can be changed or taken out.
#pragma once

#include "model.hpp"

class Suspects {
 public:
  struct Entry {
    Time time;
    Id rule;
  };

  explicit Suspects(size_t rules) : place_(rules, NONE) {}

  bool empty() const { return heap_.empty(); }
  Entry earliest() const { return heap_.front(); }

  // A time of NEVER takes the rule out.
  void note(Id rule, Time time) {
    Id at = place_[rule];
    if (time < NEVER) {
      if (at == NONE) at = Id(heap_.size()), heap_.emplace_back();
      return sift(at, {time, rule});
    }
    if (at == NONE) return;
    const Entry last = heap_.back();
    heap_.pop_back(), place_[rule] = NONE;
    if (last.rule != rule) sift(at, last);
  }

 private:
  std::vector<Entry> heap_;
  std::vector<Id> place_;  // Of each rule in the heap.

  void put(Id at, Entry entry) { heap_[at] = entry, place_[entry.rule] = at; }

  void sift(Id at, Entry entry) {
    for (Id parent; at > 0 && entry.time < heap_[parent = (at - 1) / 2].time; at = parent) put(at, heap_[parent]);
    for (Id child; (child = 2 * at + 1) < Id(heap_.size()); at = child) {
      if (child + 1 < Id(heap_.size()) && heap_[child + 1].time < heap_[child].time) ++child;
      if (entry.time <= heap_[child].time) break;
      put(at, heap_[child]);
    }
    put(at, entry);
  }
};
