// For each resource, the uses that are made of it, in order of time.
#pragma once

#include "schedule.hpp"

class Timelines {
 public:
  // From when until when a use can be in another's way.
  struct Slot {
    Time begin, finish;
    Id use;
  };

  explicit Timelines(const Schedule& schedule)
      : schedule_(schedule), model_(schedule.model), lines_(model_.resources.size()), index_(model_.uses.size(), NONE) {
    for (Id id = 0; id < model_.uses.size(); ++id)
      if (model_.uses[id].train == NONE) review(id);
  }

  bool is_made(Id use) const { return index_[use] != NONE; }
  const Slot& slot(Id use) const { return lines_[model_.uses[use].resource].slots[index_[use]]; }

  // Adds a use or takes it off, as the schedule now has it.
  void review(Id id) {
    const Use& use = model_.uses[id];
    const bool made = schedule_.is_present(model_.train_of(use.start)) &&
                      schedule_.is_present(model_.train_of(use.end)) && !schedule_.one_holds(use.unless);
    if (made == is_made(id)) return;
    Line& line = lines_[use.resource];
    if (made) {
      index_[id] = Id(line.slots.size());
      line.slots.emplace_back();
      return move(id);
    }
    place(line, index_[id], {NEVER, NEVER, id});
    line.slots.pop_back();
    index_[id] = NONE;
  }

  // Brings a use that is made up to date with its events.
  void move(Id id) {
    const Use& use = model_.uses[id];
    Line& line = lines_[use.resource];
    const Slot slot{schedule_[use.start] + use.lead, schedule_[use.end] + reach(use), id};
    line.longest = std::max(line.longest, slot.finish - slot.begin);
    place(line, index_[id], slot);
  }

  // How long after its end a use can hold up another.
  Time reach(const Use& use) const {
    const Resource& resource = model_.resources[use.resource];
    return use.train == NONE ? use.tail : use.tail + std::max(resource.gap, resource.headway);
  }

  // Visits the other slots that overlap that of a use.
  template <class Visit>
  void each_beside(Id use, Visit visit) const {
    const Line& line = lines_[model_.uses[use].resource];
    const Slot& own = line.slots[index_[use]];
    scan(line, index_[use] - 1, index_[use] + 1, own.begin, own.finish, visit);
  }

  // Visits the slots of a resource that overlap a period.
  template <class Visit>
  void each_during(Cell resource, Time begin, Time finish, Visit visit) const {
    const Line& line = lines_[resource];
    const auto is_before = [&](const Slot& slot) { return slot.begin < begin; };
    const Id after = Id(std::partition_point(line.slots.begin(), line.slots.end(), is_before) - line.slots.begin());
    scan(line, after - 1, after, begin, finish, visit);
  }

  // Long waits that were only tried would otherwise lengthen every scan from then on.
  void measure_anew() {
    for (Line& line : lines_) {
      line.longest = 0;
      for (const Slot& slot : line.slots) line.longest = std::max(line.longest, slot.finish - slot.begin);
    }
  }

 private:
  struct Line {
    std::vector<Slot> slots;
    Time longest = 0;  // No slot is longer, so a scan need look back no further.
  };

  const Schedule& schedule_;
  const Model& model_;
  std::vector<Line> lines_;
  std::vector<Id> index_;  // Of each use in its line.

  // One step of an insertion sort, as a use seldom passes more than a few others.
  void place(Line& line, Id at, const Slot& slot) {
    std::vector<Slot>& slots = line.slots;
    for (; at > 0 && slots[at - 1].begin > slot.begin; --at) slots[at] = slots[at - 1], index_[slots[at].use] = at;
    for (; at + 1 < Id(slots.size()) && slots[at + 1].begin < slot.begin; ++at)
      slots[at] = slots[at + 1], index_[slots[at].use] = at;
    slots[at] = slot, index_[slot.use] = at;
  }

  template <class Visit>
  static void scan(const Line& line, Id before, Id after, Time begin, Time finish, Visit visit) {
    const std::vector<Slot>& slots = line.slots;
    for (Id at = before; at >= 0 && slots[at].begin + line.longest > begin; --at)
      if (slots[at].finish > begin && slots[at].begin < finish) visit(slots[at]);
    for (Id at = after; at < Id(slots.size()) && slots[at].begin < finish; ++at)
      if (slots[at].finish > begin) visit(slots[at]);
  }
};
