"""One look for every figure. A model keeps its colour, from Okabe and Ito's or Tol's safe sets."""

COLORS = {
    "actual": "#000000",
    "no_change": "#777777",
    "aged": "#B8A900",
    "drift": "#882255",
    "pass_through": "#44AA99",
    "flat_var": "#CC79A7",
    "bvar": "#E69F00",
    "ridge_unrestricted": "#56B4E9",
    "ridge_almon": "#009E73",
    "spike_slab": "#0072B2",
    "smooth_bvar": "#997700",
    "smooth_ridge": "#117733",
    "smooth_spike_slab": "#332288",
    "anchored": "#AA4499",
    "pooled": "#D55E00",
    "income_rule": "#0072B2",
    "drift_gdp": "#999933",
    "oracle": "#000000",
}

STYLE: dict = {
    "figure.figsize": (7.5, 3.4),
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": "cycler(color=['#0072B2', '#D55E00', '#009E73', '#E69F00', '#CC79A7', "
    "'#56B4E9', '#777777'])",
    "legend.frameon": False,
    "legend.fontsize": 9,
}
