"""The figures printed by Rodríguez-Álvarez and Inácio (2021).

They are text, because the number of decimals sets the tolerance. Where R dropped the last zero of
an area rounded to three decimals, it is restored.
"""

_EVERYONE = {"Observations": "2149 691", "Missing": "0 0"}
_MEN = {"Observations": "899 418", "Missing": "0 0"}
_WOMEN = {"Observations": "1250 273", "Missing": "0 0"}

DATA = {
    "cvd_idf": "0.0000 0.0000 0.0000 0.2433 0.0000 1.0000",
    "age": "18.25 29.57 39.28 41.43 50.84 84.66",
    "bmi": "12.60 23.19 26.24 26.69 29.74 46.20",
    "Men, women": "1317 1523",
}
POOLED_DPM = {
    "AUC": "0.759 0.740 0.777",
    "Partial AUC": "0.168 0.139 0.199",
    "WAIC": "12490.485 4017.063",
    "WAIC penalty": "8.431 5.468",
    "LPML": "-6245.247 -2008.541",
    "DIC": "12490.276 4016.920",
    "DIC penalty": "8.326 5.396",
    **_EVERYONE,
}
POOLED_NORMAL = {
    "AUC": "0.748 0.728 0.768",
    "Partial AUC": "0.224 0.194 0.253",
    "WAIC": "12639.952 4049.004",
    "WAIC penalty": "2.431 2.267",
    "LPML": "-6319.976 -2024.502",
    "DIC": "12639.505 4048.714",
    "DIC penalty": "1.986 1.987",
    **_EVERYONE,
}
POOLED_EMP = {
    "AUC": "0.760 0.743 0.778",
    "Partial AUC": "0.169 0.140 0.201",
    **_EVERYONE,
}
YOUDEN = {
    "thresholds": "26.46877 26.07129 26.85029",
    "YI": "0.4045776 0.3721684 0.4366298",
    "FPF": "0.3808336 0.3469580 0.4159478",
    "TPF": "0.7854112 0.7528575 0.8161865",
}
SPECIFIC_LINEAR = {
    "H: (Intercept)": "26.1459 25.8765 26.4096",
    "H: genderWomen": "-0.9160 -1.2726 -0.5680",
    "H: age": "1.1949 0.9180 1.4690",
    "H: genderWomen:age": "1.1948 0.8455 1.5394",
    "D: (Intercept)": "29.1865 28.7625 29.6115",
    "D: genderWomen": "2.0826 1.3705 2.7665",
    "D: age": "0.6578 0.2162 1.0904",
    "D: genderWomen:age": "-0.7711 -1.4655 -0.0956",
    "ROC: (Intercept)": "-0.6959 -0.8177 -0.5776",
    "ROC: genderWomen": "-0.6863 -0.8695 -0.5046",
    "ROC: age": "0.1229 0.0045 0.2415",
    "ROC: genderWomen:age": "0.4499 0.2745 0.6245",
    "ROC: b": "0.9391 0.8824 0.9975",
    "WAIC": "12174.986 4007.980",
    "WAIC penalty": "6.283 5.646",
    "LPML": "-6087.492 -2003.990",
    "DIC": "12173.664 4007.329",
    "DIC penalty": "4.994 5.053",
    **_EVERYONE,
}
SPECIFIC_SPLINES = {
    "WAIC": "11833.000 3909.828",
    "WAIC penalty": "31.236 38.583",
    "LPML": "-5916.766 -1955.449",
    "DIC": "11829.750 3904.532",
    "DIC penalty": "29.611 35.934",
    **_EVERYONE,
}
ADJUSTED_BNP = {
    "AUC": "0.656 0.629 0.684",
    "WAIC": "11833.000",
    "WAIC penalty": "31.236",
    "LPML": "-5916.766",
    "DIC": "11829.750",
    "DIC penalty": "29.611",
    **_EVERYONE,
}
POOLED_BB = {
    "AUC": "0.760 0.740 0.779",
    "Partial AUC": "0.170 0.140 0.201",
    **_EVERYONE,
}
POOLED_KERNEL = {
    "AUC": "0.755 0.737 0.774",
    "Partial AUC": "0.408 0.373 0.446",
    "Bandwidths": "0.867 1.019",
    **_EVERYONE,
}
SPECIFIC_SP = {
    "H: (Intercept)": "22.7670 21.9331 23.5509",
    "H: genderWomen": "-4.2942 -5.2247 -3.3091",
    "H: age": "0.0885 0.0680 0.1091",
    "H: genderWomen:age": "0.0885 0.0645 0.1124",
    "D: (Intercept)": "26.9171 25.5389 28.2935",
    "D: genderWomen": "4.7363 2.2900 7.1651",
    "D: age": "0.0440 0.0161 0.0719",
    "D: genderWomen:age": "-0.0515 -0.0954 -0.0075",
    "ROC: (Intercept)": "-0.9482 -1.3376 -0.6040",
    "ROC: genderWomen": "-2.0633 -2.6498 -1.4612",
    "ROC: age": "0.0102 0.0026 0.0183",
    "ROC: genderWomen:age": "0.0320 0.0191 0.0442",
    "ROC: b": "0.9378 0.8728 1.0044",
    "AIC": "12173.673 4007.215",
    "BIC": "12202.037 4029.905",
    **_EVERYONE,
}
SPECIFIC_KERNEL = {
    "Men": {
        "Bandwidth of the mean": "5.767820 6.477821",
        "Bandwidth of the variance": "6.489771 18.567326",
        **_MEN,
    },
    "Women": {
        "Bandwidth of the mean": "3.993242 4.308757",
        "Bandwidth of the variance": "18.250813 10.490069",
        **_WOMEN,
    },
}
ADJUSTED_SP = {
    "AUC": "0.638 0.612 0.664",
    "H: (Intercept)": "22.7670 22.0029 23.6441",
    "H: genderWomen": "-4.2942 -5.4177 -3.3017",
    "H: age": "0.0885 0.0658 0.1080",
    "H: genderWomen:age": "0.0885 0.0637 0.1147",
    "AIC": "12173.673",
    "BIC": "12202.037",
    **_EVERYONE,
}
ADJUSTED_KERNEL = {
    "Men": {
        "AUC": "0.668 0.636 0.708",
        "Bandwidth of the mean": "5.767820",
        "Bandwidth of the variance": "6.489771",
        **_MEN,
    },
    "Women": {
        "AUC": "0.673 0.636 0.716",
        "Bandwidth of the mean": "3.993242",
        "Bandwidth of the variance": "18.250813",
        **_WOMEN,
    },
}

# Seconds with no workers, with two and with four.
SECONDS = {
    "pooledROC_dpm": (138, 118, 111),
    "pooledROC_kernel": (376, 196, 105),
    "cROC_bnp": (2052, 1117, 680),
    "cROC_kernel, men": (1159, 528, 279),
    "cROC_kernel, women": (1885, 916, 466),
    "AROC_bnp": (126, 115, 112),
    "AROC_kernel, men": (847, 404, 214),
    "AROC_kernel, women": (1707, 833, 438),
}
