"""Conditions on `:as_of` = 2024-12-31, and the rows of `MOMENTS`, by place, that each must keep."""

MOMENTS = [
    "2024-12-30 23:59:59",
    "2024-12-31 00:00:00",
    "2024-12-31 16:00:00",
    "2024-12-31 23:59:59",
    "2025-01-01 00:00:00",
]
UP_TO, ON_THE_DAY = [0, 1, 2, 3], [1, 2, 3]
CONDITIONS = {
    "posted <= :as_of": UP_TO,
    "posted<=/* the close */ (:as_of)": UP_TO,
    "posted <= cast(:as_of as date)": UP_TO,
    "posted <= DATE(:as_of)": UP_TO,
    "cast((posted <= :as_of) as int) + 1 = 2": UP_TO,
    ":as_of >= posted": UP_TO,
    "not posted > :as_of": UP_TO,
    "posted between '2024-01-01' and :as_of": UP_TO,
    "posted between :as_of and :as_of": ON_THE_DAY,
    "place between 0 and 9 and posted >= :as_of": [1, 2, 3, 4],
    "posted = :as_of and place > 1": [2, 3],
    "posted=:as_of": ON_THE_DAY,
    "posted <> :as_of": [0, 4],
    "posted < :as_of": [0],
    ":as_of > posted": [0],
    "posted > :as_of": [4],
    ":as_of < posted": [4],
    "':as_of;' = ':as' || '_of;' or posted < :as_of": [0, 1, 2, 3, 4],
}
