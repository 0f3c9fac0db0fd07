// What a run knows of the error of its mesh, as a value whose type only accuracy.cpp sees.
#pragma once

#include <memory>

namespace paraflux {

class MeshAccount {
 public:
  struct Values;

  MeshAccount();
  MeshAccount(const MeshAccount& other);
  MeshAccount& operator=(const MeshAccount& other);
  ~MeshAccount();

  Values& operator*() { return *values_; }

 private:
  std::unique_ptr<Values> values_;
};

}  // namespace paraflux
