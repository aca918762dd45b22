// What the searches draw on: random numbers and time.
#pragma once

#include <chrono>
#include <cmath>
#include <cstdint>

// SplitMix64, which unlike the standard distributions gives the same numbers with every compiler.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  double uniform() {
    uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return double((z ^ (z >> 31)) >> 11) * 0x1p-53;
  }
  int below(size_t count) { return int(uniform() * double(count)); }
  bool chance(double probability) { return uniform() < probability; }
  double exponential() { return -std::log(1 - uniform()); }
  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }

 private:
  uint64_t state_;
};

// Ends after some seconds, or when the caller says so. The caller is seldom asked, as that waits for Python's lock.
class Deadline {
 public:
  using Lasts = int (*)();
  Deadline(double seconds, Lasts lasts) : end_(now() + seconds), next_question_(now() + INTERVAL_S), lasts_(lasts) {}

  bool has_passed() {
    const double time = now();
    if (time >= next_question_) {
      if (!lasts_()) end_ = time;
      next_question_ = now() + INTERVAL_S;
    }
    return time >= end_;
  }

 private:
  static constexpr double INTERVAL_S = 0.05;
  double end_, next_question_;
  Lasts lasts_;

  static double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
  }
};
