"""Each verdict was worked out from the paper's equations and table, without the product."""

import pytest
from auditing import audited
from support import bundled

VERDICTS = {
    "sehar_ari": {
        "confirmed": "r0_formula s0_formula endemic_h_formula endemic_a_formula endemic_s_by_r0 endemic_h_by_r0"
        " disease_free_local endemic_local",
        "refuted": "endemic_s_formula endemic_e_formula endemic_r_formula",
        "undecidable": "r0_dies_out r0_persists",
    },
    "seiprs_pneumonia": {
        "confirmed": """r0_formula s0_formula r0_class_formula endemic_s_formula endemic_p_formula r0_dies_out final_s
            final_r disease_free_stable r0_persists endemic_s endemic_e endemic_i endemic_p endemic_r endemic_stable
            disease_free_local""",
        "undecidable": "endemic_local",
    },
    "seiqr_covid19": {
        "confirmed": """s0_formula immune_formula r0e_formula r0i_formula endemic_s_formula sign_e_beta1 sign_e_Lambda
            sign_e_gamma sign_e_eta sign_e_rho sign_e_xi sign_e_mu sign_i_beta2 sign_i_Lambda sign_i_delta sign_i_phi
            sign_i_alpha sign_i_rho sign_i_xi sign_i_mu r0i endemic_s endemic_stable threshold_e endemic_at_20
            r0i_at_23 ends_at_23""",
        "close": "r0e endemic_e endemic_i endemic_q endemic_r",
        "refuted": "threshold_i",
    },
    "seirs_pneumonia": {
        "confirmed": "r0_formula s0_formula immune_formula endemic_s_formula endemic_r_formula",
        "refuted": "endemic_e_formula endemic_i_formula",
        "undecidable": "r0_no_immigration r0_vaccination_50 r0_vaccination_90",
    },
    "sir_influenza": {
        "confirmed": """r0_formula n0_formula immune_formula r0_good population_good stable_good population_weak
            immune_weak unstable_weak""",
        "refuted": "never_endemic immune_good r0_weak not_endemic_weak",
    },
}
WORDS = {
    "seirs_pneumonia": [("endemic_e_formula", "likely_cause", "each other's place")],
    "sir_influenza": [("immune_good", "likely_cause", "q = 0.35"), ("immune_good", "likely_cause", "p = 0.74")],
    "seiqr_covid19": [("threshold_i", "computed", "0.18075")],
}


@pytest.mark.parametrize("study", VERDICTS)
def test_each_claim_of_a_bundled_paper(study):
    entries = audited(bundled(study))
    expected = {name: verdict for verdict, names in VERDICTS[study].items() for name in names.split()}
    assert {name: entry["verdict"] for name, entry in entries.items()} == expected
    for name, key, words in WORDS.get(study, ()):
        assert words in entries[name][key]
