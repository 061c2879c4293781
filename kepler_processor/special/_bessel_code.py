"""The routines by which generated code sums a modified Bessel function, in each language."""

# The factor (x/2)^k/k! goes in last, since alone it may underflow where I_k does not. And x/2 is
# never squared, for the one rounding of that would be raised to the power of each term.
BESSEL_I = {
    "c": """\
/* I_k(x) by its power series; NaN unless k is a whole number from 0 to 10000. */
static double bessel_i_(double x, double k)
{
    double half = x / 2, term = 1, total = 1;
    if (!(k >= 0 && k <= 10000 && k == floor(k))) return NAN;
    for (double m = 1; term > 1e-18 * total; m++) {
        term *= half / m * (half / (m + k));
        total += term;
    }
    for (double m = 1; m <= k; m++) total *= half / m;
    return total;
}

""",
    "fortran": """\
  ! I_k(x) by its power series; NaN unless k is a whole number from 0 to 10000.
  pure double precision function bessel_i_(x, k) result(total)
    double precision, intent(in) :: x, k
    double precision :: half, term
    integer :: m
    if (.not. (k >= 0 .and. k <= 10000 .and. k <= aint(k))) then
      total = sqrt(-1 - abs(k))
      return
    end if
    half = x / 2
    term = 1
    total = 1
    m = 0
    do while (term > 1d-18 * total)
      m = m + 1
      term = term * (half / m * (half / (m + k)))
      total = total + term
    end do
    do m = 1, nint(k)
      total = total * (half / m)
    end do
  end function bessel_i_
""",
    "numpy": """

# I_k(x) by its power series; NaN unless k is a whole number from 0 to 10000.
def bessel_i_(x, k):
    k = numpy.where((k >= 0) & (k <= 10000) & (k == numpy.floor(k)), k, numpy.nan)
    half, term, total, m = x / 2, 1.0, 1.0, 0
    while numpy.any(term > 1e-18 * total):
        m += 1
        term = term * (half / m * (half / (m + k)))
        total = total + term
    for m in range(1, int(numpy.nan_to_num(k).max()) + 1):
        total = total * numpy.where(m <= k, half / m, 1)
    return total
""",
}
