"""Published triangles, and small builders of others."""

from datetime import date

import numpy as np

from reserveflow.loss.experience import Experience
from reserveflow.periods import month_end, month_of
from reserveflow.triangles.triangle import Triangle

# Taylor and Ashe (1983), cumulative paid; the years are ours.
TAYLOR_ASHE = Triangle.from_rows(
    [
        [357848, 1124788, 1735330, 2218270, 2745596, 3319994, 3466336, 3606286, 3833515, 3901463],
        [352118, 1236139, 2170033, 3353322, 3799067, 4120063, 4647867, 4914039, 5339085],
        [290507, 1292306, 2218525, 3235179, 3985995, 4132918, 4628910, 4909315],
        [310608, 1418858, 2195047, 3757447, 4029929, 4381982, 4588268],
        [443160, 1136350, 2128333, 2897821, 3402672, 3873311],
        [396132, 1333217, 2180715, 2985752, 3691712],
        [440832, 1288463, 2419861, 3483130],
        [359480, 1421128, 2864498],
        [376686, 1363294],
        [344014],
    ],
    2001,
)
# Reinsurance Association of America (1991), as used by Mack (1994); the years are ours.
RAA = Triangle.from_rows(
    [
        [5012, 8269, 10907, 11805, 13539, 16181, 18009, 18608, 18662, 18834],
        [106, 4285, 5396, 10666, 13782, 15599, 15496, 16169, 16704],
        [3410, 8992, 13873, 16141, 18735, 22214, 22863, 23466],
        [5655, 11555, 15766, 21266, 23425, 26083, 27067],
        [1092, 9565, 15836, 22169, 25955, 26180],
        [1513, 6445, 11702, 12935, 15852],
        [557, 4020, 10946, 12314],
        [1351, 6947, 13112],
        [3133, 5395],
        [2063],
    ],
    2001,
)
# Merz and Wüthrich (2008), cumulative paid; the years are ours.
MERZ_WUTHRICH = Triangle.from_rows(
    [
        [2202584, 3210449, 3468122, 3545070, 3621627, 3644636, 3669012, 3674511, 3678633],
        [2350650, 3553023, 3783846, 3840067, 3865187, 3878744, 3898281, 3902425],
        [2321885, 3424190, 3700876, 3798198, 3854755, 3878993, 3898825],
        [2171487, 3165274, 3395841, 3466453, 3515703, 3548422],
        [2140328, 3157079, 3399262, 3500520, 3585812],
        [2290664, 3338197, 3550332, 3641036],
        [2148216, 3219775, 3428335],
        [2143728, 3158581],
        [2144738],
    ],
    2002,
)
# England and Verrall (2001), Table 6.1, incremental paid; the years are ours.
ENGLAND_VERRALL = Triangle.from_rows(
    [
        [45630, 23350, 2924, 1798, 2007, 1204, 1298, 563, 777, 621],
        [53025, 26466, 2829, 1748, 732, 1424, 399, 537, 340],
        [67318, 42333, -1854, 3178, 3045, 3281, 2909, 2613],
        [93489, 37473, 7431, 6648, 4207, 5762, 1890],
        [80517, 33061, 6863, 4328, 4003, 2350],
        [68690, 33931, 5645, 6178, 3479],
        [63091, 32198, 8938, 6879],
        [64430, 32491, 8414],
        [68548, 35366],
        [76013],
    ],
    1991,
    cumulative=False,
)
# Quarg and Mack (2004), a fire portfolio; the years are ours.
QUARG_MACK_PAID = Triangle.from_rows(
    [
        [576, 1804, 1970, 2024, 2074, 2102, 2131],
        [866, 1948, 2162, 2232, 2284, 2348],
        [1412, 3758, 4252, 4416, 4494],
        [2286, 5292, 5724, 5850],
        [1868, 3778, 4648],
        [1442, 4010],
        [2044],
    ],
    2001,
)
QUARG_MACK_INCURRED = Triangle.from_rows(
    [
        [978, 2104, 2134, 2144, 2174, 2182, 2174],
        [1844, 2552, 2466, 2480, 2508, 2454],
        [2904, 4354, 4698, 4600, 4644],
        [3502, 5958, 6070, 6142],
        [2812, 4882, 4852],
        [2642, 4406],
        [5022],
    ],
    2001,
)
# Stergiou, "Actuarial Issues to be Addressed in Pricing Insurance Coverages", Exhibits I and IV.
STRONGER_CASE = Experience(
    {
        "incurred": Triangle.from_rows(
            [
                [250000, 375000, 487500, 560625, 588656],
                [300000, 435000, 543750, 598125],
                [325000, 463125, 567328],
                [350000, 481250],
                [400000],
            ],
            1974,
        ),
        "open_count": Triangle.from_rows([[50, 40, 30, 15, 0], [50, 40, 30, 15], [50, 40, 30], [50, 40], [50]], 1974),
        "paid": Triangle.from_rows(
            [
                [175000, 295000, 412500, 515625, 588656],
                [213750, 335000, 453750, 541875],
                [199950, 343125, 450328],
                [193650, 319250],
                [188950],
            ],
            1974,
        ),
    }
)
# Stergiou, "Actuarial Issues to be Addressed in Pricing Insurance Coverages", Exhibits VI and VII-A.
FASTER_SETTLEMENT = Experience(
    {
        "closed_count": Triangle.from_rows(
            [[30, 60, 75, 90, 100], [35, 65, 80, 95], [40, 70, 85], [45, 75], [50]], 1974
        ),
        "paid": Triangle.from_rows(
            [
                [100000, 250000, 350000, 420000, 462000],
                [150000, 330000, 429000, 493350],
                [175000, 350000, 437500],
                [200000, 390000],
                [250000],
            ],
            1974,
        ),
        "reported_count": Triangle.from_rows(
            [[80, 95, 100, 100, 100], [80, 95, 100, 100], [80, 95, 100], [80, 95], [80]], 1974
        ),
    }
)


def premiums(triangle, amounts):
    return dict(zip(triangle.origins, np.broadcast_to(amounts, len(triangle.origins)).tolist(), strict=True))


def paid_share(age, mean_delay=18.0, origin_months=12):
    """The share of a whole period paid by an age, for even accidents that each wait an exponential time."""
    age = np.asarray(age, dtype=float)
    happened = np.minimum(age, origin_months)
    waiting = mean_delay * (np.exp(-(age - happened) / mean_delay) - np.exp(-age / mean_delay))
    return (happened - waiting) / origin_months


def steady_book(as_of, *, first=2005, step=12, mean_delay=18.0, ultimate=1000.0):
    """A noiseless paid triangle of equal years with diagonals `step` months apart, and its true reserves."""
    origins = tuple(date(year, 1, 1) for year in range(first, as_of.year + 1))
    now = np.array([month_of(as_of) - month_of(origin) + 1 for origin in origins])
    ages = np.arange(now[0], 0, -step)[::-1]
    values = np.where(ages <= now[:, None], ultimate * paid_share(ages, mean_delay), np.nan)
    truth = ultimate * (np.minimum(now / 12, 1) - paid_share(now, mean_delay))
    return Triangle(origins, tuple(ages.tolist()), values, month_end(month_of(as_of))), truth


def rules(said):
    """The rules of the findings among an estimate's or a segment's remarks."""
    return [remark.rule for remark in said.remarks if hasattr(remark, "rule")]
