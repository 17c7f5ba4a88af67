"""The figures of Wang, Shaa, Privault and Guet (arXiv:2201.07880v3), as printed or saved. None is ours."""

from lvbook.experiments.grid import DAX, LAMBDAS, SPX

_TABLE_1 = {
    ("synthetic-3x6", "price_rmse"): (10.53, 2.27, 1.95, 1.62, 1.76),
    ("synthetic-3x6", "vol_rmse"): (0.25, 0.03, 0.03, 0.02, 0.03),
    ("synthetic-3x6", "reprice_rmse_pde"): (64.54, 1.84, 1.88, 1.81, 1.71),
    ("synthetic-10x20", "price_rmse"): (1.07, 1.76, 0.94, 1.10, 1.22),
    ("synthetic-10x20", "vol_rmse"): (0.04, 0.01, 0.01, 0.01, 0.02),
    ("synthetic-10x20", "reprice_rmse_pde"): (5.99, 1.23, 1.16, 1.08, 1.34),
}
_TABLE_2 = {1.0: (2.85, 3.27, 2.67), 0.0: (9.44, 6.16, 8.93)}
_TABLE_3 = {"price_rmse": (0.97, 1.92), "reprice_rmse_pde": (5.24, 3.26)}

# By (data set, our name for the measure, λ_dup). The paper reprices by Monte Carlo and averages three runs.
FIGURES = {
    **{(*key, weight): row[place] for key, row in _TABLE_1.items() for place, weight in enumerate(LAMBDAS)},
    **{
        (day, "reprice_rmse_pde", weight): row[place]
        for weight, row in _TABLE_2.items()
        for place, day in enumerate(DAX)
    },
    **{
        (SPX, measure, weight): row[place]
        for measure, row in _TABLE_3.items()
        for place, weight in enumerate((0.0, 1.0))
    },
}
# The reprice errors that the authors saved beside their trained networks, one run each, in their repository.
SAVED = dict(zip((*DAX, SPX), (2.99, 3.48, 2.81, 4.16), strict=True))
# Other authors' results, as the paper's Tables 2 and 3 quote them, under the name of our nearest baseline.
DAX_BASELINES = {"tikhonov": (5.42, 5.55, 4.60), "price-network": (10.18, 7.44, 8.18)}
SPX_BASELINES = {
    "ssvi": (2.89, 22.83),
    "gp": (0.26, 74.02),
    "vol-network": (2.97, 4.99),
    "price-network": (10.35, 11.76),
}
