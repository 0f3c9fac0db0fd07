// The module with MueLu, which needs some hundred libraries, libcurl among them.
#include <MueLu_FactoryManager.hpp>
#include <MueLu_Hierarchy.hpp>
#include <MueLu_Level.hpp>
#include <MueLu_ParameterListInterpreter.hpp>
#include <MueLu_SaPFactory.hpp>
#include <MueLu_TentativePFactory.hpp>
#include <Xpetra_CrsMatrixWrap.hpp>
#include <Xpetra_TpetraCrsMatrix.hpp>
#include <Xpetra_TpetraMultiVector.hpp>

#include "lib/packages/modules/tpetra.h"

namespace paraflux::tpetra {
namespace {

using Teuchos::ParameterEntry;
using MueLuMatrix = Xpetra::Matrix<double, int, Global, Node>;
using MueLuVectors = Xpetra::TpetraMultiVector<double, int, Global, Node>;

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

RCP<MueLuMatrix> wrap(const RCP<Matrix>& matrix) {
  const RCP<Xpetra::CrsMatrix<double, int, Global, Node>> wrapped =
      rcp(new Xpetra::TpetraCrsMatrix<double, int, Global, Node>(matrix));
  return rcp(new Xpetra::CrsMatrixWrap<double, int, Global, Node>(wrapped));
}

/// The factories are called without a Hierarchy, whose filtered and coarse matrices would triple
/// the cost and go unused.
RCP<MueLuMatrix> smoothed_prolongation(const RCP<MueLuMatrix>& a) {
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
    level->SetComm(a->getRowMap()->getComm());
    level->SetFactoryManager(factories);
  }
  fine->Set("A", a);
  coarse->Request("P", smoothed.get());
  return coarse->Get<RCP<MueLuMatrix>>("P", smoothed.get());
}

void hand_over(const MueLuMatrix& p, ProlongationSink sink, void* context) {
  std::vector<std::int64_t> numbers(p.getColMap()->getMaxLocalIndex() + 1);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = p.getColMap()->getGlobalElement(static_cast<int>(i));
  }
  const auto local = p.getLocalMatrixHost();
  std::vector<std::size_t> starts(local.numRows() + 1);
  for (int row = 1; row <= local.numRows(); ++row) starts[row] = local.graph.row_map(row);
  sink({nullptr, local.numRows(), static_cast<int>(numbers.size()), numbers.data(), starts.data(),
        local.graph.entries.data(), local.values.data()},
       p.getDomainMap()->getMaxLocalIndex() + 1, context);
}

/// Plain aggregates and an incomplete factorisation need neither symmetry nor a strong diagonal,
/// and the stage Jacobian has neither.
RCP<Teuchos::ParameterList> cycle_options(const InverseRequest& request) {
  const RCP<Teuchos::ParameterList> list = parse(request.xml);
  MueLu::toVerbLevel(list->get("verbosity", "none"));
  list->set("verbosity", "none");  // it would write to the host's standard output
  if ((*request.matrix.ranks)->getSize() == 1) list->set("repartition: enable", false);
  list->get("number of equations", request.block_size);
  list->get("multigrid algorithm", "unsmoothed");
  list->get("use kokkos refactor", false);
  const bool has_smoother =
      list->isParameter("smoother: pre type") || list->isParameter("smoother: post type");
  if (!has_smoother) list->get("smoother: type", "RILUK");
  return list;
}

/// MueLu's own SetupHierarchy() ends with a broadcast, which crashes in a process without MPI.
class Interpreter final : public MueLu::ParameterListInterpreter<double, int, Global, Node> {
 public:
  using Levels = MueLu::Hierarchy<double, int, Global, Node>;
  using ParameterListInterpreter::ParameterListInterpreter;

  RCP<Levels> build(const RCP<MueLuMatrix>& matrix) const {
    const RCP<Levels> levels = CreateHierarchy();
    levels->setlib(Xpetra::UseTpetra);
    levels->GetLevel(0)->Set("A", matrix);
    levels->SetMaxCoarseSize(maxCoarseSize_);
    levels->SetPRrebalance(doPRrebalance_);
    levels->SetImplicitTranspose(implicitTranspose_);
    const int last = numDesiredLevel_ - 1;
    for (int i = 0; i < last; ++i) levels->AddLevel(rcp(new MueLu::Level));
    for (int i = 0; i <= last; ++i) {
      if (levels->Setup(i, LvlMngr(i - 1, last), LvlMngr(i, last), LvlMngr(i + 1, last))) break;
    }
    return levels;
  }
};

class Cycle final : public Inverse {
 public:
  explicit Cycle(const InverseRequest& request) {
    const Silence silence;
    const RCP<Matrix> matrix = make_matrix(request.matrix, request.side);
    b_ = rcp(new Vectors(matrix->getRowMap(), 1));
    x_ = rcp(new Vectors(matrix->getRowMap(), 1));
    const RCP<Teuchos::ParameterList> list = cycle_options(request);
    const RCP<MueLuMatrix> a = wrap(matrix);
    a->SetFixedBlockSize(list->get<int>("number of equations"));
    hierarchy_ = Interpreter(*list, matrix->getComm()).build(a);
    if (list->get("cycle type", "V") == "W") hierarchy_->SetCycle(MueLu::WCYCLE);
  }

  void apply(const double* b, double* x) override {
    const Silence silence;
    copy_in(b, *b_);
    x_->putScalar(0);
    MueLuVectors solution(x_);
    hierarchy_->Iterate(MueLuVectors(b_), solution, 1, true);
    copy_out(*x_, x);
  }

 private:
  RCP<Interpreter::Levels> hierarchy_;
  RCP<Vectors> b_, x_;
};

}  // namespace
}  // namespace paraflux::tpetra

namespace paraflux {

const char* paraflux_aggregate(const MatrixView& matrix, ProlongationSink sink, void* context) {
  static std::string fault;
  try {
    if (!Kokkos::is_initialized()) Kokkos::initialize();  // an isolated module has its own
    const tpetra::Silence silence;
    const auto p = tpetra::smoothed_prolongation(tpetra::wrap(tpetra::make_matrix(matrix)));
    if (!p.is_null()) tpetra::hand_over(*p, sink, context);
    return nullptr;
  } catch (const std::exception& error) {
    fault = error.what();
    return fault.c_str();
  }
}

Inverse* paraflux_muelu_inverse(const InverseRequest& request) {
  return new tpetra::Cycle(request);
}

}  // namespace paraflux
