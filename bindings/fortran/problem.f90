! A problem: keys, and a host's arrays.
module paraflux_problems
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32
  use paraflux_journal
  use paraflux_laws
  use paraflux_registry
  use paraflux_support
  implicit none
  private
  public :: paraflux_problem, borrow, give_back

  ! It starts with no keys, assignment copies it, and it is freed when it goes out of scope.
  type :: paraflux_problem
    private
    type(journal) :: made
    type(ticket) :: held  ! for the problem that the journal makes, unless it has lapsed
  contains
    procedure :: load, parse, destroy, unset, has, set_table, set_field, set_law, set_communicator
    generic :: set => set_text, set_real, set_single, set_integer, set_logical, set_reals, &
        set_integers, set_matrix, set_texts
    generic :: set_mesh => set_mesh_32, set_mesh_64
    generic :: set_cell_tags => set_cell_tags_32, set_cell_tags_64
    generic :: set_facet_tags => set_facet_tags_32, set_facet_tags_64
    generic :: assignment(=) => copy
    procedure, private :: set_text, set_real, set_single, set_integer, set_logical, set_reals
    procedure, private :: set_integers, set_matrix, set_mesh_32, set_mesh_64, set_cell_tags_32
    procedure, private :: set_cell_tags_64, set_facet_tags_32, set_facet_tags_64, set_texts, copy
    final :: finalize
  end type

contains

  ! A ticket for the library's problem, to read it. Give it back afterwards.
  subroutine borrow(self, loan, stat, errmsg)
    type(paraflux_problem), intent(in) :: self
    type(ticket), intent(out) :: loan
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    if (present(stat)) stat = PARAFLUX_OK
    call duplicate(self%held, loan)
    if (c_associated(handle_in(loan))) return
    call replay(self%made, handle, stat, errmsg)
    if (.not. failed(stat)) call issue(loan, handle)
  end subroutine

  subroutine give_back(loan)
    type(ticket), intent(inout) :: loan
    call c_problem_destroy(surrender(loan))
  end subroutine

  subroutine adopt(self, handle)
    class(paraflux_problem), intent(inout) :: self
    type(c_ptr), intent(in) :: handle
    call give_back(self%held)
    call issue(self%held, handle)
  end subroutine

  subroutine perform(self, wanted, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    type(change), intent(inout) :: wanted
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    if (.not. take_alone(self%held)) then
      call replay(self%made, handle, stat, errmsg)
      if (failed(stat)) return
      call adopt(self, handle)
    end if
    handle = handle_in(self%held)
    call check(apply(wanted, handle), stat, errmsg)
    if (.not. failed(stat)) call remember(self%made, wanted)
  end subroutine

  impure elemental subroutine destroy(self)
    class(paraflux_problem), intent(inout) :: self
    call give_back(self%held)
    if (allocated(self%made%changes)) deallocate (self%made%changes)
  end subroutine

  impure elemental subroutine finalize(self)
    type(paraflux_problem), intent(inout) :: self
    call destroy(self)
  end subroutine

  impure elemental subroutine copy(self, other)
    class(paraflux_problem), intent(inout) :: self
    type(paraflux_problem), intent(in) :: other
    type(journal) :: made
    type(ticket) :: loan
    type(c_ptr) :: handle
    made = other%made  ! first, since the two may be one variable
    call duplicate(other%held, loan)
    call destroy(self)
    call move_alloc(made%changes, self%made%changes)
    if (.not. c_associated(handle_in(loan))) return
    call check(c_problem_copy(handle_in(loan), handle))
    call give_back(loan)
    call adopt(self, handle)
  end subroutine

  ! Replaces the problem by that of a TOML file.
  subroutine load(self, path, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    type(c_ptr) :: handle
    call check(c_problem_load(to_c(path), handle), stat, errmsg)
    if (failed(stat)) return
    call adopt(self, handle)
    call describe_load(wanted, path)
    call remember(self%made, wanted)
  end subroutine

  ! Replaces the problem by that of a TOML text.
  subroutine parse(self, text, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    type(c_ptr) :: handle
    call describe_change(wanted, PARSES, "", text)
    call check(apply(wanted, handle), stat, errmsg)
    if (failed(stat)) return
    call adopt(self, handle)
    call remember(self%made, wanted)
  end subroutine

  ! As --set: `value` is read as TOML, or else as a string.
  subroutine set_text(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key, value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_TEXT, key, value)
    call perform(self, wanted, stat, errmsg)
  end subroutine

  subroutine set_real(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_REAL, key)
    wanted%reals = [value]
    call perform(self, wanted, stat, errmsg)
  end subroutine

  subroutine set_single(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(real32), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_real(self, key, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_integer(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_real(self, key, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_logical(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_text(self, key, merge("true ", "false", value), stat, errmsg)
  end subroutine

  subroutine set_reals(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(c_double), intent(in) :: value(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_REALS, key)
    wanted%reals = value
    call perform(self, wanted, stat, errmsg)
  end subroutine

  subroutine set_integers(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(in) :: value(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_reals(self, key, real(value, c_double), stat, errmsg)
  end subroutine

  ! A list of names, such as that of fit.parameters.
  subroutine set_texts(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key, value(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: list
    integer :: i
    list = "["
    do i = 1, size(value)
      list = list // "'''" // trim(value(i)) // "''',"
    end do
    call set_text(self, key, list // "]", stat, errmsg)
  end subroutine

  ! value(i, j) is row i, column j.
  subroutine set_matrix(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(c_double), intent(in) :: value(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_reals(self, key, [transpose(value)], stat, errmsg)
  end subroutine

  ! Removes a key, or all keys below it.
  subroutine unset(self, key, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, UNSETS, key)
    call perform(self, wanted, stat, errmsg)
  end subroutine

  ! Whether a key, or any key below it, is set.
  logical function has(self, key, stat, errmsg)
    class(paraflux_problem), intent(in) :: self
    character(*), intent(in) :: key
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(ticket) :: loan
    integer(c_int) :: found
    found = 0
    call borrow(self, loan, stat, errmsg)
    if (.not. failed(stat)) then
      call check(c_problem_has(handle_in(loan), to_c(key), found), stat, errmsg)
    end if
    call give_back(loan)
    has = found /= 0
  end function

  ! coordinates(dimension, vertex), and cells(:, cell) with vertex numbers from 1, in Gmsh's order.
  subroutine set_mesh_64(self, coordinates, cells, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    real(c_double), intent(in) :: coordinates(:, :)
    integer(int64), intent(in) :: cells(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call check_range("mesh: the vertex", minval(cells), maxval(cells), &
        size(coordinates, 2, int64), PARAFLUX_BAD_INPUT, stat, errmsg)
    if (failed(stat)) return
    call describe_change(wanted, SETS_MESH, "")
    wanted%numbers = [size(coordinates, 1, int64), size(cells, 1, int64)]
    wanted%reals = reshape(coordinates, [size(coordinates, kind=int64)])
    wanted%integers = reshape(cells - 1, [size(cells, kind=int64)])
    call perform(self, wanted, stat, errmsg)
  end subroutine

  subroutine set_mesh_32(self, coordinates, cells, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    real(c_double), intent(in) :: coordinates(:, :)
    integer(int32), intent(in) :: cells(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_mesh_64(self, coordinates, int(cells, int64), stat, errmsg)
  end subroutine

  ! One tag for each cell. The cells with tag 7 are the group of `region.7`.
  subroutine set_cell_tags_64(self, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int64), intent(in) :: tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_CELL_TAGS, "")
    wanted%tags = tags
    call perform(self, wanted, stat, errmsg)
  end subroutine

  subroutine set_cell_tags_32(self, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int32), intent(in) :: tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_cell_tags_64(self, int(tags, int64), stat, errmsg)
  end subroutine

  ! facets(:, facet) with vertex numbers from 1. Those with tag 7 are the group of `boundary.7`.
  subroutine set_facet_tags_64(self, facets, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int64), intent(in) :: facets(:, :), tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_FACET_TAGS, "")
    wanted%numbers(1) = size(facets, 1, int64)
    wanted%integers = reshape(facets - 1, [size(facets, kind=int64)])
    wanted%tags = tags
    call perform(self, wanted, stat, errmsg)
  end subroutine

  subroutine set_facet_tags_32(self, facets, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int32), intent(in) :: facets(:, :), tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_facet_tags_64(self, int(facets, int64), int(tags, int64), stat, errmsg)
  end subroutine

  ! Defines the function NAME(..) of expressions.
  subroutine set_table(self, name, x, y, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: x(:), y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call check_columns(name, x, y, stat, errmsg)
    if (failed(stat)) return
    call describe_change(wanted, SETS_TABLE, name)
    wanted%reals = [x, y]
    call perform(self, wanted, stat, errmsg)
  end subroutine

  ! `layout` is PARAFLUX_AT_NODES or PARAFLUX_ON_CELLS.
  subroutine set_field(self, name, layout, values, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: layout
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_FIELD, name)
    wanted%numbers(1) = layout
    wanted%reals = values
    call perform(self, wanted, stat, errmsg)
  end subroutine

  ! Defines the function NAME(..) of expressions by a procedure, of one argument by default.
  subroutine set_law(self, name, law, arguments, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: name
    procedure(paraflux_law) :: law
    integer, intent(in), optional :: arguments
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_LAW, name)
    wanted%numbers(1) = 1
    if (present(arguments)) wanted%numbers(1) = arguments
    call connect_law(law, int(wanted%numbers(1)), wanted%relay, wanted%context)
    call perform(self, wanted, stat, errmsg)
  end subroutine

  ! A communicator of `use mpi`, comm%mpi_val of `use mpi_f08`, or PARAFLUX_SERIAL.
  subroutine set_communicator(self, communicator, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer, intent(in) :: communicator
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(change) :: wanted
    call describe_change(wanted, SETS_COMMUNICATOR, "")
    wanted%numbers(1) = communicator
    call perform(self, wanted, stat, errmsg)
  end subroutine

end module
