// The functions that `library.py` calls.

#include "search.hpp"

#ifdef _WIN32
#define EXPORTED extern "C" __declspec(dllexport)
#else
#define EXPORTED extern "C" __attribute__((visibility("default")))
#endif

struct Figures {
  double cost, best_cost, steps, nodes, mean_rate;
};

EXPORTED Search* open_search(const Tables* tables, int tick_bits, uint64_t seed) { return new Search(*tables, tick_bits, seed); }

EXPORTED void close_search(Search* search) { delete search; }

EXPORTED void set_guide(Search* search, const Time* times) { std::copy_n(times, search->tree_.guide.size(), search->tree_.guide.begin()); }

EXPORTED int settle(Search* search, int preference, int64_t backtracks, double noise, const Arcs* given, double seconds, Deadline::Lasts lasts) {
  Deadline deadline(seconds, lasts);
  return search->settle({Preference(preference), backtracks, noise}, *given, deadline);
}

EXPORTED int insert(Search* search, const Span<const Cell>* order, int64_t backtracks, double noise, int attempts, double seconds, Deadline::Lasts lasts) {
  Deadline deadline(seconds, lasts);
  return search->insert(*order, {CHEAPEST, backtracks, noise}, attempts, deadline);
}

EXPORTED void anneal(Search* search, double temperature, int64_t steps, double seconds, Deadline::Lasts lasts) {
  Deadline deadline(seconds, lasts);
  search->anneal(temperature, steps, deadline);
}

EXPORTED const Time* best_times(Search* search) { return search->best.data(); }

EXPORTED int stuck_trains(Search* search, Cell* trains) {
  std::copy(search->stuck.begin(), search->stuck.end(), trains);
  return int(search->stuck.size());
}

EXPORTED void read_figures(Search* search, Figures* figures) {
  *figures = {search->schedule_.cost(), search->best_cost, double(search->steps), double(search->tree_.nodes), search->tree_.mean_rate};
}
