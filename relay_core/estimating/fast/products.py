"""The sums of products over a window, and the least-squares fit of y = m·d + g·p that they give."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import solve
from relay_core.base.records import Record

# A loop's signals in the fit are its voltage y, the whole line's drop d, the fault's current p, and the
# voltage c that a series capacitor beyond the line has if the current passes it.
Y, D, P, C = range(4)


class Products(Record):
    """Sums of the products of two signals."""

    yy: float
    yd: float
    yp: float
    dd: float
    dp: float
    pp: float
    cd: float
    cp: float


@stage
def add_products(products: Products, y: float, d: float, p: float, c: float) -> None:
    products.yy += y * y
    products.yd += y * d
    products.yp += y * p
    products.dd += d * d
    products.dp += d * p
    products.pp += p * p
    products.cd += c * d
    products.cp += c * p


@stage
def empty_products(products: Products) -> None:
    products.yy = products.yd = products.yp = products.dd = products.dp = products.pp = 0.0
    products.cd = products.cp = 0.0


@stage
def least_squares(sums: Products) -> tuple[float, float, float, float]:
    """The position m, the gain g, the determinant of the equations, and the norm of the residual."""
    position, gain_ohm, determinant = solve(sums.yd, sums.dd, sums.dp, sums.yp, sums.dp, sums.pp)
    residual = math.sqrt(max(sums.yy - position * sums.yd - gain_ohm * sums.yp, 0.0))
    return position, gain_ohm, determinant, residual
