// Makes Tpetra's objects and Teuchos's lists from what the library passes to a module.
#pragma once

#include <Teuchos_DefaultSerialComm.hpp>
#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Tpetra_RowMatrixTransposer.hpp>
#include <algorithm>

#include "lib/packages/modules/entries.h"

namespace paraflux::tpetra {

using Teuchos::RCP;
using Teuchos::rcp;
using Map = Tpetra::Map<>;
using Global = Map::global_ordinal_type;
using Node = Map::node_type;
using Matrix = Tpetra::CrsMatrix<double, int, Global, Node>;
using Vectors = Tpetra::MultiVector<double, int, Global, Node>;
using Operator = Tpetra::Operator<double, int, Global, Node>;

constexpr Tpetra::global_size_t unknown_size = ~Tpetra::global_size_t{0};

inline RCP<const Map> row_map(const MatrixView& view) {
  if (view.ranks != nullptr) return rcp(new Map(unknown_size, view.rows, 0, *view.ranks));
  return rcp(new Map(unknown_size, view.rows, 0, rcp(new Teuchos::SerialComm<int>())));
}

inline RCP<Matrix> make_matrix(const MatrixView& view, Side side = Side::plain) {
  const RCP<const Map> rows = row_map(view);
  RCP<const Map> with_ghosts = rows;
  if (rows->getComm()->getSize() > 1) {
    const Teuchos::Array<Global> numbers(view.numbers, view.numbers + view.columns);
    with_ghosts = rcp(new Map(unknown_size, numbers(), 0, rows->getComm()));
  }
  const auto borrow = [](const auto* values, std::size_t count) {  // Tpetra copies them
    using Value = std::decay_t<decltype(*values)>;
    return Teuchos::arcp(const_cast<Value*>(values), 0, static_cast<std::ptrdiff_t>(count), false);
  };
  const std::size_t entries = view.starts[view.rows];
  const RCP<Matrix> matrix =
      rcp(new Matrix(rows, with_ghosts, borrow(view.starts, view.rows + 1),
                     borrow(view.indices, entries), borrow(view.values, entries)));
  matrix->expertStaticFillComplete(rows, rows);
  if (side == Side::plain) return matrix;
  return Tpetra::RowMatrixTransposer<double, int, Global, Node>(matrix).createTranspose();
}

inline void copy_in(const double* values, Vectors& vector) {
  std::copy_n(values, vector.getLocalLength(), vector.getDataNonConst(0).get());
}

inline void copy_out(const Vectors& vector, double* values) {
  std::copy_n(vector.getData(0).get(), vector.getLocalLength(), values);
}

inline RCP<Teuchos::ParameterList> parse(const std::string& xml) {
  return xml.empty() ? Teuchos::parameterList() : Teuchos::getParametersFromXmlString(xml);
}

}  // namespace paraflux::tpetra
