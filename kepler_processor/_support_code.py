"""The routines that generated code needs for Kepler's equation and for Laplace coefficients."""

# Each start is above the root of a convex function, so Newton's steps go down to it.
KEPLER = {
    "c": """\
static double eccentric_anomaly_(double M, double e)
{
    double reduced = atan2(sin(M), cos(M)), size = fabs(reduced);
    double E = fmin(fmin(size + e, 3.141592653589793), size / (1 - e));
    if (!(e >= 0 && e < 1)) return NAN;
    for (int k = 0; k < 100; k++) {
        double step = (E - e * sin(E) - size) / (1 - e * cos(E));
        E -= step;
        if (step <= 1e-9 * E) break;
    }
    return copysign(E, reduced) + (M - reduced);
}

static double kepler_motion_(int which, double M, double e)
{
    double E = eccentric_anomaly_(M, e), rho = 1 - e * cos(E), lead = e * sin(E);
    double phi = 2 * atan2(lead, sqrt(1 - e * e) + rho) + lead;
    double values[] = {M + phi, E, rho, lead / rho, phi, log(rho)};
    return values[which];
}

""",
    "fortran": """\
  pure double precision function kepler_motion_(which, M, ecc)
    integer, intent(in) :: which
    double precision, intent(in) :: M, ecc
    double precision :: reduced, E, step, rho, lead, phi, values(0:5)
    integer :: k
    reduced = atan2(sin(M), cos(M))
    E = min(abs(reduced) + ecc, 3.141592653589793d0, abs(reduced) / (1 - ecc))
    do k = 1, 100
      step = (E - ecc * sin(E) - abs(reduced)) / (1 - ecc * cos(E))
      E = E - step
      if (step <= 1d-9 * E) exit
    end do
    E = sign(E, reduced) + (M - reduced) + 0 * sqrt(ecc * (1 - ecc))  ! NaN, if not an ellipse
    rho = 1 - ecc * cos(E)
    lead = ecc * sin(E)
    phi = 2 * atan2(lead, sqrt(1 - ecc**2) + rho) + lead
    values = [M + phi, E, rho, lead / rho, phi, log(rho)]
    kepler_motion_ = values(which)
  end function kepler_motion_
""",
    "numpy": """

def kepler_motion_(which, M, e):
    reduced = numpy.arctan2(numpy.sin(M), numpy.cos(M))
    size, e = numpy.abs(reduced), numpy.where((e >= 0) & (e < 1), e, numpy.nan)
    E = numpy.minimum(numpy.minimum(size + e, numpy.pi), size / (1 - e))
    for _ in range(100):
        step = (E - e * numpy.sin(E) - size) / (1 - e * numpy.cos(E))
        E = E - step
        if not (step > 1e-9 * E).any():
            break
    E = numpy.copysign(E, reduced) + (M - reduced)
    rho, lead = 1 - e * numpy.cos(E), e * numpy.sin(E)
    phi = 2 * numpy.arctan2(lead, numpy.sqrt(1 - e**2) + rho) + lead
    return (M + phi, E, rho, lead / rho, phi, numpy.log(rho))[which]
""",
}

# The power series, differentiated `count` times; `factor` is the coefficient of alpha^power in it.
LAPLACE = {
    "c": """\
static double laplace_coefficient_(double alpha, double s, double j, double count)
{
    double factor = 2, total = 0;
    if (!(alpha >= 0 && alpha < 1)) return NAN;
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
  pure double precision function laplace_coefficient_(alpha, s, j, count) result(total)
    double precision, intent(in) :: alpha, s, j, count
    double precision :: factor, term, power
    integer :: i, k
    factor = 2
    do i = 0, nint(j) - 1
      factor = factor * (s + i) / (i + 1)
    end do
    total = 0 * sqrt(alpha / (1 - alpha))  ! NaN, if alpha is out of range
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

def laplace_coefficient_(alpha, s, j, count):
    alpha = numpy.where((alpha >= 0) & (alpha < 1), alpha, numpy.nan)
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
