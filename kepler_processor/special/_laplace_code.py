"""The routines by which generated code sums a Laplace coefficient, in each language."""

# The power series, differentiated `count` times; `factor` is the coefficient of alpha^power in it.
# It takes some 20/(1 - alpha) terms, which is why alpha has a limit.
LAPLACE = {
    "c": """\
/* Good to about 1e-16 / (1 - alpha) for s > 0, and NaN past alpha = 1 - 1e-7. */
static double laplace_coefficient_(double alpha, double s, double j, double count)
{
    double factor = 2, total = 0;
    if (!(alpha >= 0 && alpha <= 1 - 1e-7)) return NAN;
    for (int i = 0; i < j; i++) factor *= (s + i) / (i + 1);
    for (double i = 0, power = j;; i++, power += 2) {
        double term = power < count ? 0 : factor * pow(alpha, power - count);
        for (int k = 0; k < count; k++) term *= power - k;
        total += term;
        if (power > count && !(fabs(term) > 1e-18 * (1 - alpha) * fabs(total))) return total;
        factor *= (s + i) * (s + j + i) / ((i + 1) * (j + 1 + i));
    }
}

""",
    "fortran": """\
  ! Good to about 1e-16 / (1 - alpha) for s > 0, and NaN past alpha = 1 - 1e-7.
  pure double precision function laplace_coefficient_(alpha, s, j, count) result(total)
    double precision, intent(in) :: alpha, s, j, count
    double precision :: factor, term, power
    integer :: i, k
    factor = 2
    do i = 0, nint(j) - 1
      factor = factor * (s + i) / (i + 1)
    end do
    total = 0 * sqrt(alpha * (1 - 1d-7 - alpha))  ! NaN, if alpha is out of range
    do i = 0, huge(i) - 1
      power = j + 2d0 * i
      term = 0
      if (power >= count) term = factor * alpha**(power - count)
      do k = 0, nint(count) - 1
        term = term * (power - k)
      end do
      total = total + term
      if (power > count .and. .not. abs(term) > 1d-18 * (1 - alpha) * abs(total)) exit
      factor = factor * (s + i) * (s + j + i) / ((i + 1) * (j + 1 + i))
    end do
  end function laplace_coefficient_
""",
    "numpy": """

# Good to about 1e-16 / (1 - alpha) for s > 0, and NaN past alpha = 1 - 1e-7.
def laplace_coefficient_(alpha, s, j, count):
    alpha = numpy.where((alpha >= 0) & (alpha <= 1 - 1e-7), alpha, numpy.nan)
    s, j, count = s[0], int(j[0]), int(count[0])
    factor, total, i = 2 * numpy.prod([(s + k) / (k + 1) for k in range(j)]), 0 * alpha, 0
    while True:
        power = j + 2 * i
        if power >= count:
            falling = numpy.prod(power - numpy.arange(float(count)))
            term = factor * falling * alpha ** (power - count)
            total = total + term
            if power > count and not (abs(term) > 1e-18 * (1 - alpha) * abs(total)).any():
                return total
        factor *= (s + i) * (s + j + i) / ((i + 1) * (j + 1 + i))
        i += 1
""",
}
