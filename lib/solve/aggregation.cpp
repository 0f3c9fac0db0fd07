// The one file that includes MueLu.
#include <MueLu_Hierarchy.hpp>
#include <MueLu_ParameterListInterpreter.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Xpetra_CrsMatrixWrap.hpp>
#include <Xpetra_TpetraCrsMatrix.hpp>
#include <algorithm>

#include "lib/solve/muelu_options.h"
#include "lib/solve/prolongation.h"

namespace paraflux {
namespace {

using Teuchos::RCP;
using Teuchos::rcp;
using Global = Tpetra::Map<>::global_ordinal_type;
using Node = Tpetra::Map<>::node_type;
using Map = Tpetra::Map<int, Global, Node>;
using Matrix = Tpetra::CrsMatrix<double, int, Global, Node>;
using MueLuMatrix = Xpetra::Matrix<double, int, Global, Node>;

/// MueLu's own describe() assumes MPI, which a serial host never starts.
struct SilentHierarchy : MueLu::Hierarchy<double, int, Global, Node> {
  using MueLu::Hierarchy<double, int, Global, Node>::describe;
  void describe(Teuchos::FancyOStream& /*out*/, const MueLu::VerbLevel /*level*/) const override {}
};

/// The conductances of the last stage's K as an M-matrix. A floor keeps the nodes connected where
/// the flux degenerates, since the hierarchy must still serve when a front arrives there.
RCP<Matrix> conductances(const StageMatrix& matrix, const Halo& halo, const Comm& comm) {
  const Pattern& pattern = *matrix.pattern;
  const auto value = [&](std::size_t entry) {
    return double{matrix.stiffness[entry * matrix.lanes + matrix.stages - 1]};
  };
  double largest = 0;
  for (int row = 0; row < pattern.owned; ++row) {
    largest = std::max(largest, value(pattern.diagonals[row]));
  }
  largest = comm.max(largest);
  const double scale = largest > 0 ? 1 / largest : 1, floor = 1e-9;

  Teuchos::ArrayRCP<std::size_t> starts(pattern.owned + 1, 0);
  Teuchos::ArrayRCP<int> columns(pattern.starts[pattern.owned]);
  Teuchos::ArrayRCP<double> values(columns.size());
  std::size_t count = 0;
  for (int row = 0; row < pattern.owned; ++row) {
    std::size_t diagonal = 0;
    double total = floor * floor;
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry];
      const double conductance = std::max(floor, -value(entry) * scale);
      column == row ? void(diagonal = count) : void(total += conductance);
      if (column >= halo.size()) continue;
      columns[count] = column;
      values[count++] = -conductance;
    }
    values[diagonal] = total;
    starts[row + 1] = count;
  }
  columns.resize(count);
  values.resize(count);

  const RCP<const Teuchos::Comm<int>> ranks = comm.teuchos();
  Teuchos::Array<Global> numbers(halo.size());
  for (int i = 0; i < halo.size(); ++i) numbers[i] = halo.global_index(i);
  const RCP<const Map> rows = rcp(new Map(halo.global_size(), halo.owned(), 0, ranks));
  const auto unknown = Teuchos::OrdinalTraits<Tpetra::global_size_t>::invalid();
  const RCP<const Map> with_ghosts =
      comm.size() == 1 ? rows : RCP<const Map>(new Map(unknown, numbers(), 0, ranks));
  const RCP<Matrix> result = rcp(new Matrix(rows, with_ghosts, starts, columns, values));
  result->expertStaticFillComplete(rows, rows);
  return result;
}

Prolongation extract(const MueLuMatrix& p) {
  Prolongation result;
  const auto& column_map = p.getColMap();
  result.coarse_owned = p.getDomainMap()->getMaxLocalIndex() + 1;
  const auto local = p.getLocalMatrixHost();
  for (int row = 0; row < local.numRows(); ++row) {
    for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
      if (local.values(k) == 0) continue;
      result.columns.push_back(column_map->getGlobalElement(local.graph.entries(k)));
      result.weights.push_back(static_cast<float>(local.values(k)));
    }
    result.starts.push_back(static_cast<int>(result.columns.size()));
  }
  return result;
}

}  // namespace

std::vector<Prolongation> aggregate(const StageMatrix& matrix, const Halo& halo, const Comm& comm) {
  const RCP<Xpetra::CrsMatrix<double, int, Global, Node>> wrapped =
      rcp(new Xpetra::TpetraCrsMatrix<double, int, Global, Node>(conductances(matrix, halo, comm)));
  const RCP<MueLuMatrix> fine = rcp(new Xpetra::CrsMatrixWrap<double, int, Global, Node>(wrapped));

  Teuchos::ParameterList options;
  set_muelu_options(options, comm.size());
  MueLu::ParameterListInterpreter<double, int, Global, Node> interpreter(options);
  SilentHierarchy hierarchy;
  hierarchy.setlib(Xpetra::UseTpetra);
  hierarchy.GetLevel(0)->Set("A", fine);
  interpreter.SetupHierarchy(hierarchy);

  std::vector<Prolongation> result;
  for (int level = 1; level < hierarchy.GetNumLevels(); ++level) {
    result.push_back(extract(*hierarchy.GetLevel(level)->Get<RCP<MueLuMatrix>>("P")));
  }
  return result;
}

}  // namespace paraflux
