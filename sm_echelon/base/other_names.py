"""What to call here in place of a member of statsmodels' VECMResults or VARMAXResults."""

import re
from collections.abc import Collection

# How to get the same thing here, and the names that statsmodels has for it. The first word of each
# key is the member that it needs.
_REPLACEMENTS = {
    "aic, bic or hqic": "info_criteria aicc",
    "append()": "extend",
    "ar_coefs": "coefficient_matrices_var k_ar",
    "ar_eigenvalues, whose moduli must not exceed 1": "is_stable",
    "beta, whose last rows hold the terms inside the relations": (
        "det_coef_coint const_coint lin_trend_coint exog_coint_coefs"
    ),
    "bse": "stderr_params stderr_det_coef",
    "bse_alpha": "stderr_alpha",
    "bse_beta": "stderr_beta stderr_coint stderr_det_coef_coint",
    "bse_gamma": "stderr_gamma",
    "conf_int()": (
        "conf_int_alpha conf_int_beta conf_int_gamma conf_int_det_coef conf_int_det_coef_coint"
    ),
    "converged": "mle_retvals mle_settings mlefit",
    "cov_params()": (
        "cov_params_default cov_params_wo_det cov_params_approx cov_params_oim cov_params_opg "
        "cov_params_robust cov_params_robust_approx cov_params_robust_oim cov_kwds"
    ),
    "exog_coefs": "det_coef const lin_trend seasonal",
    "bse_ar_coefs": "cov_var_repr",
    "filled, for the smoothed values of the series": (
        "states smoothed_state smoothed_state_cov smoothed_state_autocov smoother_results "
        "smoothing_error scaled_smoothed_estimator scaled_smoothed_estimator_cov"
    ),
    "get_forecast(steps).plot()": "plot_forecast",
    "get_forecast(steps, given=...), or append()": "news",
    "get_prediction()": (
        "forecasts forecasts_error_cov forecasts_error_diffuse_cov filter_results filtered_state "
        "filtered_state_cov predicted_state predicted_state_cov predicted_diffuse_state_cov"
    ),
    "irf()": "impulse_responses",
    "irf().orth_irfs": "orth_ma_rep",
    "llf": "llf_obs",
    "ma_coefs": "coefficient_matrices_vma",
    "model.endog": "y_all data plot_data",
    "model.endog_names": "names",
    "model.exog": "exog",
    "nobs": "nobs_effective nobs_diffuse loglikelihood_burn k_diffuse_states",
    "params.index": "param_names",
    "pvalues": "pvalues_gamma pvalues_det_coef pvalues_det_coef_coint",
    "resid": (
        "forecasts_error standardized_forecasts_error mae mse sse smoothed_state_disturbance "
        "smoothed_state_disturbance_cov smoothed_measurement_disturbance "
        "smoothed_measurement_disturbance_cov"
    ),
    "resid.index": "dates",
    "structural().historical_decomposition()": "get_smoothed_decomposition",
    "summary(), which lists the specification": (
        "specification deterministic seasons first_season exog_coint fixed_params k_constant"
    ),
    "test_granger_causality": "test_causality",
    "tvalues": (
        "zvalues tvalues_alpha tvalues_beta tvalues_gamma tvalues_det_coef tvalues_det_coef_coint"
    ),
}
_BY_NAME = {name: call for call, names in _REPLACEMENTS.items() for name in names.split()}
# The members that statsmodels has under our own names, and others of a system that users expect.
_SHARED = """
    aic alpha append apply beta bic bse coint_rank conf_int cov_params cov_type df_model df_resid
    exog_coefs f_test fevd filled filled_se fittedvalues forecast gamma get_forecast get_prediction
    half_life hqic irf llf ma_rep neqs normalized_cov_params params plot_diagnostics pvalues
    pvalues_alpha pvalues_beta resid scale sigma_u simulate structural t_test t_test_pairwise
    test_granger_causality test_heteroskedasticity test_inst_causality test_normality
    test_serial_correlation test_whiteness tvalues use_t var_rep wald_test wald_test_terms
"""


def replacement(name: str) -> str | None:
    """Return how this package spells a member that users expect; None for any other name."""
    return _BY_NAME.get(name, name if name in _SHARED.split() else None)


def is_available(call: str, members: Collection[str]) -> bool:
    """Return whether results with those members offer that replacement."""
    return re.split(r"\W", call, maxsplit=1)[0] in members
