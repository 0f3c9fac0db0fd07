// The one file that includes MueLu.
#include <MueLu_FactoryManager.hpp>
#include <MueLu_Level.hpp>
#include <MueLu_SaPFactory.hpp>
#include <MueLu_TentativePFactory.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Xpetra_CrsMatrixWrap.hpp>
#include <Xpetra_TpetraCrsMatrix.hpp>
#include <algorithm>
#include <cmath>

#include "lib/linear/prolongation.h"

namespace paraflux {
namespace {

using Teuchos::ParameterEntry;
using Teuchos::RCP;
using Teuchos::rcp;
using Global = Tpetra::Map<>::global_ordinal_type;
using Node = Tpetra::Map<>::node_type;
using Map = Tpetra::Map<int, Global, Node>;
using Matrix = Tpetra::CrsMatrix<double, int, Global, Node>;
using MueLuMatrix = Xpetra::Matrix<double, int, Global, Node>;

/// MueLu's verbosity is global, and a host may have set it.
class Silence {
 public:
  Silence() { MueLu::VerboseObject::SetDefaultVerbLevel(MueLu::None); }
  ~Silence() { MueLu::VerboseObject::SetDefaultVerbLevel(before_); }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;

 private:
  MueLu::VerbLevel before_ = MueLu::VerboseObject::GetDefaultVerbLevel();
};

struct Graph {
  Array<std::size_t> starts;
  Array<int> columns;
  Array<double> values;
};

/// The strong conductances of the last stage's K as an M-matrix. A floor keeps the nodes connected
/// where the flux degenerates, since the hierarchy must still serve when a front arrives there.
Graph conductances(const StageMatrix& matrix, const Halo& halo, const Comm& comm) {
  const double floor = 1e-9, weak = 0.03;
  const Pattern& pattern = *matrix.pattern;
  const auto value = [&](std::size_t entry) {
    return double{matrix.stiffness[entry * matrix.lanes + matrix.stages - 1]};
  };
  double largest = 0;
  for (int row = 0; row < pattern.owned; ++row) {
    largest = std::max(largest, value(pattern.diagonals[row]));
  }
  largest = comm.max(largest);
  const double scale = largest > 0 ? 1 / largest : 1;
  const auto conductance = [&](int entry) { return std::max(floor, -value(entry) * scale); };

  Array<double> roots(halo.size());  // of each node's total conductance
  for (int row = 0; row < pattern.owned; ++row) {
    double total = -conductance(pattern.diagonals[row]);
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      total += conductance(entry);
    }
    roots[row] = std::sqrt(total);
  }
  halo.update(roots.data());

  Graph graph{Array<std::size_t>(pattern.owned + 1), Array<int>(pattern.starts[pattern.owned]),
              Array<double>(pattern.starts[pattern.owned])};
  auto& [starts, columns, values] = graph;
  std::size_t count = 0;
  for (int row = 0; row < pattern.owned; ++row) {
    std::size_t diagonal = 0;
    // On a coarse level, the row's sum is all that remains of the fixed nodes.
    const double sum = matrix.sums[std::ptrdiff_t{row} * matrix.lanes + matrix.stages - 1];
    double total = std::max(floor * floor, scale * sum);
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry];
      const bool fixed = column >= halo.size();
      const double link = conductance(entry);
      if (column != row && !fixed && link <= weak * roots[row] * roots[column]) continue;
      column == row ? void(diagonal = count) : void(total += link);
      if (fixed) continue;
      columns[count] = column;
      values[count++] = -link;
    }
    values[diagonal] = total;
    starts[row + 1] = count;
  }
  columns.resize(count);
  values.resize(count);
  return graph;
}

RCP<Matrix> as_matrix(Graph graph, const Halo& halo, const Comm& comm) {
  const RCP<const Teuchos::Comm<int>> ranks = comm.teuchos();
  const RCP<const Map> rows = rcp(new Map(halo.global_size(), halo.owned(), 0, ranks));
  RCP<const Map> with_ghosts = rows;
  if (comm.size() > 1) {
    Teuchos::Array<Global> numbers(halo.size());
    for (int i = 0; i < halo.size(); ++i) numbers[i] = halo.global_index(i);
    const auto unknown = Teuchos::OrdinalTraits<Tpetra::global_size_t>::invalid();
    with_ghosts = rcp(new Map(unknown, numbers(), 0, ranks));
  }
  const auto view = [](auto& array) {
    return Teuchos::arcp(array.data(), 0, static_cast<std::ptrdiff_t>(array.size()), false);
  };
  const RCP<Matrix> result = rcp(
      new Matrix(rows, with_ghosts, view(graph.starts), view(graph.columns), view(graph.values)));
  result->expertStaticFillComplete(rows, rows);
  return result;
}

Prolongation extract(const MueLuMatrix& p) {
  Prolongation result;
  const auto& column_map = p.getColMap();
  std::vector<std::int64_t> numbers(column_map->getMaxLocalIndex() + 1);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = column_map->getGlobalElement(static_cast<int>(i));
  }
  result.coarse_owned = p.getDomainMap()->getMaxLocalIndex() + 1;
  const auto local = p.getLocalMatrixHost();
  result.columns.reserve(local.nnz());
  result.weights.reserve(local.nnz());
  for (int row = 0; row < local.numRows(); ++row) {
    for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
      if (local.values(k) == 0) continue;
      result.columns.push_back(numbers[local.graph.entries(k)]);
      result.weights.push_back(static_cast<float>(local.values(k)));
    }
    result.starts.push_back(static_cast<int>(result.columns.size()));
  }
  return result;
}

}  // namespace

// MueLu's factories are called without its Hierarchy, whose filtered and coarse matrices would
// triple the cost and go unused.
Prolongation aggregate(const StageMatrix& matrix, const Halo& halo, const Comm& comm) {
  const Silence silence;
  const RCP<Xpetra::CrsMatrix<double, int, Global, Node>> wrapped =
      rcp(new Xpetra::TpetraCrsMatrix<double, int, Global, Node>(
          as_matrix(conductances(matrix, halo, comm), halo, comm)));
  const RCP<MueLuMatrix> a = rcp(new Xpetra::CrsMatrixWrap<double, int, Global, Node>(wrapped));

  const auto tentative = rcp(new MueLu::TentativePFactory<double, int, Global, Node>);
  tentative->SetParameter("tentative: calculate qr", ParameterEntry(false));  // keeps constants
  const auto smoothed = rcp(new MueLu::SaPFactory<double, int, Global, Node>);
  // The bound for a scaled M-matrix, which spares an estimate.
  smoothed->SetParameter("sa: max eigenvalue", ParameterEntry(2.0));
  const auto factories = rcp(new MueLu::FactoryManager<double, int, Global, Node>);
  factories->SetKokkosRefactor(false);
  factories->SetFactory("Ptent", tentative);
  factories->SetFactory("P", smoothed);

  const auto fine = rcp(new MueLu::Level), coarse = rcp(new MueLu::Level);
  fine->SetLevelID(0);
  coarse->SetLevelID(1);
  coarse->SetPreviousLevel(fine);
  for (const RCP<MueLu::Level>& level : {fine, coarse}) {
    level->setlib(Xpetra::UseTpetra);
    level->SetComm(comm.teuchos());
    level->SetFactoryManager(factories);
  }
  fine->Set("A", a);
  coarse->Request("P", smoothed.get());
  const auto p = coarse->Get<RCP<MueLuMatrix>>("P", smoothed.get());
  return p.is_null() ? Prolongation{} : extract(*p);
}

}  // namespace paraflux
