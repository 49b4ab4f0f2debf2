// A model of a set-associative cache. It holds no data: it only says which line has to leave.
#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "gc/rtm/emulation.h"

namespace kelpie::gc {

class Cache {
 public:
  enum class Policy : uint8_t {
    kLru,
    kTree,  // Pseudo-LRU, as in Intel's first level.
    // As in Coffee Lake's last level, where Abel and Reineke (2020) name it QLRU_H11_M1_R0_U0. Each
    // line has an age from 0 to 3, and the first of age 3 leaves.
    kQuadAge,
  };

  struct Result {
    bool hit;
    uint64_t evicted;  // The tag of the line that has had to leave, or zero.
  };
  // The tag of the lines that Fill() puts in.
  static constexpr uint64_t kOtherData = 1;

  Cache(CacheGeometry geometry, Policy policy);

  // Fills a kQuadAge cache with lines of mixed ages, as other programs leave it.
  void Fill(std::mt19937_64& random);

  // Uses the line numbered `line`, which chooses its set. `tag` is a name for it, above kOtherData.
  Result Access(uint64_t line, uint64_t tag);
  // Empties the way that holds the line, if one does.
  void Invalidate(uint64_t line, uint64_t tag);

 private:
  size_t Victim(size_t set) const;
  void Touch(size_t set, size_t way, bool hit);
  // Ages all of a set's lines alike, until one is ready to leave.
  void Age(size_t set);

  size_t ways_;
  size_t sets_;
  Policy policy_;
  std::vector<uint64_t> tags_;
  // For each line: under kLru the time of its last use, and under kQuadAge its age.
  std::vector<uint64_t> ranks_;
  uint64_t clock_ = 0;

  // For kTree, a binary tree over each set's ways. Bit n is node n, whose children are 2n and 2n+1;
  // it points to the half that was used less recently.
  std::vector<uint64_t> trees_;
};

}  // namespace kelpie::gc
