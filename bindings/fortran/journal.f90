! The calls that made a problem, as Fortran data. Any copy of a variable has them, however it was
! made, and so can make the library's problem again.
module paraflux_journal
  use paraflux_support
  implicit none
  private
  public :: change, journal, describe_change, describe_load, apply, remember, replay
  public :: LOADS, PARSES, SETS_TEXT, SETS_REAL, SETS_REALS, UNSETS, SETS_MESH, SETS_CELL_TAGS
  public :: SETS_FACET_TAGS, SETS_TABLE, SETS_FIELD, SETS_LAW, SETS_COMMUNICATOR

  integer, parameter :: LOADS = 1, PARSES = 2, SETS_TEXT = 3, SETS_REAL = 4, SETS_REALS = 5, &
      UNSETS = 6, SETS_MESH = 7, SETS_CELL_TAGS = 8, SETS_FACET_TAGS = 9, SETS_TABLE = 10, &
      SETS_FIELD = 11, SETS_LAW = 12, SETS_COMMUNICATOR = 13

  ! `apply` shows what each action takes.
  type :: change
    integer :: action = 0
    character(kind=c_char), allocatable :: key(:), text(:)
    real(c_double), allocatable :: reals(:)
    integer(c_int64_t), allocatable :: integers(:), tags(:)
    integer(c_int64_t) :: numbers(2) = 0
    type(c_funptr) :: relay = c_null_funptr
    type(c_ptr) :: context = c_null_ptr
  end type

  type :: journal
    type(change), allocatable :: changes(:)
  end type

  interface
    type(c_ptr) function getcwd(buffer, capacity) bind(c)
      import
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_size_t), value :: capacity
    end function
  end interface

contains

  subroutine describe_change(self, action, key, text)
    type(change), intent(out) :: self
    integer, intent(in) :: action
    character(*), intent(in) :: key
    character(*), intent(in), optional :: text
    self%action = action
    self%key = transfer(to_c(key), [c_null_char])
    if (present(text)) self%text = transfer(to_c(text), [c_null_char])
  end subroutine

  ! With the whole path and the file's bytes, so that a replay finds the same file or none.
  subroutine describe_load(self, path)
    type(change), intent(out) :: self
    character(*), intent(in) :: path
    character(kind=c_char) :: buffer(4096)
    character(:), allocatable :: folder
    folder = ""
    if (index(path, "/") /= 1) then
      if (c_associated(getcwd(buffer, size(buffer, kind=c_size_t)))) then
        call from_c(buffer, folder)
        folder = folder // "/"
      end if
    end if
    call describe_change(self, LOADS, folder // path)
    call read_bytes(self%key, self%text)
  end subroutine

  subroutine read_bytes(path, bytes)
    character(kind=c_char), intent(in) :: path(:)
    character(kind=c_char), allocatable, intent(out) :: bytes(:)
    character(:), allocatable :: name
    integer :: unit, status, length
    call from_c(path, name)
    inquire (file=name, size=length, iostat=status)
    allocate (bytes(merge(max(length, 0), 0, status == 0)), source=c_null_char)
    open (newunit=unit, file=name, access="stream", action="read", status="old", iostat=status)
    if (status /= 0) return
    read (unit, iostat=status) bytes
    close (unit)
  end subroutine

  ! LOADS and PARSES make the handle. The others need one.
  integer(c_int) function apply(self, handle) result(status)
    type(change), intent(in) :: self
    type(c_ptr), intent(inout) :: handle
    integer(c_int64_t) :: reals, integers, tags
    reals = 0
    integers = 0
    tags = 0
    if (allocated(self%reals)) reals = size(self%reals, kind=c_int64_t)
    if (allocated(self%integers)) integers = size(self%integers, kind=c_int64_t)
    if (allocated(self%tags)) tags = size(self%tags, kind=c_int64_t)
    select case (self%action)
    case (LOADS)
      status = c_problem_load(self%key, handle)
    case (PARSES)
      status = c_problem_parse(self%text, handle)
    case (SETS_TEXT)
      status = c_problem_set(handle, self%key, self%text)
    case (SETS_REAL)
      status = c_problem_set_real(handle, self%key, self%reals(1))
    case (SETS_REALS)
      status = c_problem_set_reals(handle, self%key, self%reals, reals)
    case (UNSETS)
      status = c_problem_unset(handle, self%key)
    case (SETS_MESH)
      status = c_problem_set_mesh(handle, self%numbers(1), self%reals, reals, self%numbers(2), &
          self%integers, integers)
    case (SETS_CELL_TAGS)
      status = c_problem_set_cell_tags(handle, self%tags, tags)
    case (SETS_FACET_TAGS)
      status = c_problem_set_facet_tags(handle, self%numbers(1), self%integers, integers, &
          self%tags, tags)
    case (SETS_TABLE)
      status = c_problem_set_table(handle, self%key, self%reals, self%reals(reals / 2 + 1:), &
          reals / 2)
    case (SETS_FIELD)
      status = c_problem_set_field(handle, self%key, int(self%numbers(1), c_int), self%reals, reals)
    case (SETS_LAW)
      status = c_problem_set_law(handle, self%key, self%numbers(1), self%relay, self%context)
    case default
      status = c_problem_set_communicator(handle, int(self%numbers(1), c_int))
    end select
  end function

  ! Whether nothing is left of `earlier` once `later` has been applied.
  logical function supersedes(later, earlier)
    type(change), intent(in) :: later, earlier
    select case (later%action)
    case (LOADS, PARSES)
      supersedes = .true.
    case (SETS_MESH)
      supersedes = any(earlier%action == [SETS_MESH, SETS_CELL_TAGS, SETS_FACET_TAGS])
    case default
      supersedes = later%action == earlier%action .and. size(later%key) == size(earlier%key)
      if (supersedes) supersedes = all(later%key == earlier%key)
    end select
  end function

  subroutine move(from, to)
    type(change), intent(inout) :: from, to
    to%action = from%action
    to%numbers = from%numbers
    to%relay = from%relay
    to%context = from%context
    call move_alloc(from%key, to%key)
    call move_alloc(from%text, to%text)
    call move_alloc(from%reals, to%reals)
    call move_alloc(from%integers, to%integers)
    call move_alloc(from%tags, to%tags)
  end subroutine

  ! Takes the arrays of `latest`. A loop that sets one key does not make the journal grow.
  subroutine remember(self, latest)
    type(journal), intent(inout) :: self
    type(change), intent(inout) :: latest
    type(change), allocatable :: kept(:)
    logical, allocatable :: stays(:)
    integer :: i, last
    if (.not. allocated(self%changes)) allocate (self%changes(0))
    allocate (stays(size(self%changes)))
    do i = 1, size(stays)
      stays(i) = .not. supersedes(latest, self%changes(i))
    end do
    allocate (kept(count(stays) + 1))
    last = 1
    do i = 1, size(stays)
      if (.not. stays(i)) cycle
      call move(self%changes(i), kept(last))
      last = last + 1
    end do
    call move(latest, kept(last))
    call move_alloc(kept, self%changes)
  end subroutine

  logical function has_changed_on_disk(load)
    type(change), intent(in) :: load
    character(kind=c_char), allocatable :: bytes(:)
    call read_bytes(load%key, bytes)
    has_changed_on_disk = size(bytes) /= size(load%text)
    if (.not. has_changed_on_disk) has_changed_on_disk = any(bytes /= load%text)
  end function

  ! The handle is the caller's to destroy, and null on failure.
  subroutine replay(self, handle, stat, errmsg)
    type(journal), intent(in) :: self
    type(c_ptr), intent(out) :: handle
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: path
    integer :: i
    call check(c_problem_create(handle), stat, errmsg)
    if (failed(stat) .or. .not. allocated(self%changes)) return
    do i = 1, size(self%changes)
      if (any(self%changes(i)%action == [LOADS, PARSES])) call c_problem_destroy(handle)
      if (self%changes(i)%action == LOADS) then
        handle = c_null_ptr
        if (has_changed_on_disk(self%changes(i))) then
          call from_c(self%changes(i)%key, path)
          call fail(PARAFLUX_BAD_INPUT, path // " has changed since this copy of a problem " // &
              "was loaded from it; load it again", stat, errmsg)
          return
        end if
      end if
      call check(apply(self%changes(i), handle), stat, errmsg)
      if (failed(stat)) exit
    end do
    if (.not. failed(stat)) return
    call c_problem_destroy(handle)
    handle = c_null_ptr
  end subroutine

end module
