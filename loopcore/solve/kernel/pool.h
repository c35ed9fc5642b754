// Vectors whose memory a thread reuses. A small job makes a thousand of them, and malloc would take a sixth of its
// time.
#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

namespace loopcore::LOOPCORE_ISA {

class Pool {
 public:
  static void* take(std::size_t bytes) {
    int kind = kind_of(bytes);
    if (kind >= KINDS) return ::operator new(bytes, ALIGNMENT);
    Free*& first = lists().first[kind];
    if (!first) return ::operator new(SMALLEST << kind, ALIGNMENT);
    lists().kept -= SMALLEST << kind;
    return std::exchange(first, first->next);
  }

  static void give_back(void* memory, std::size_t bytes) {
    int kind = kind_of(bytes);
    if (kind >= KINDS || lists().closed || lists().kept > MOST_KEPT) return ::operator delete(memory, ALIGNMENT);
    lists().kept += SMALLEST << kind;
    Free*& first = lists().first[kind];
    first = new (memory) Free{first};
  }

 private:
#ifdef __SANITIZE_ADDRESS__
  static constexpr int KINDS = 0;  // so that it sees each vector's own bounds
#else
  static constexpr int KINDS = 12;  // sizes of 64 bytes to 128 kB
#endif
  static constexpr std::size_t SMALLEST = 64;
  static constexpr std::size_t MOST_KEPT = 96 << 20;  // or each size would keep the most that any call ever took of it
  static constexpr std::align_val_t ALIGNMENT{SMALLEST};

  struct Free {
    Free* next;
  };
  // It has no destructor, so that other objects of the thread may still use it as they end.
  struct Lists {
    Free* first[KINDS + 1];
    std::size_t kept;
    bool watched, closed;
  };
  struct Closer {
    ~Closer() {
      lists().closed = true;
      for (Free*& first : lists().first)
        while (first) ::operator delete(std::exchange(first, first->next), ALIGNMENT);
    }
  };

  static Lists& lists() {
    static thread_local Lists own{};
    if (!own.watched) {
      own.watched = true;
      static thread_local Closer closer;
    }
    return own;
  }

  static int kind_of(std::size_t bytes) { return bytes <= SMALLEST ? 0 : 58 - __builtin_clzll(bytes - 1); }
};

template <class T>
struct Pooled {
  using value_type = T;
  Pooled() = default;
  template <class Other>
  Pooled(const Pooled<Other>&) {}
  T* allocate(std::size_t count) { return static_cast<T*>(Pool::take(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t count) { Pool::give_back(memory, count * sizeof(T)); }
  bool operator==(const Pooled&) const { return true; }
  bool operator!=(const Pooled&) const { return false; }
};

template <class T>
using Vector = std::vector<T, Pooled<T>>;

}  // namespace loopcore::LOOPCORE_ISA
