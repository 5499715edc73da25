"""The estimates of a segment that names none: the default's parts, and plainer methods to compare them with."""

from reserveflow.loss.default.by_claim import CLAIMS
from reserveflow.loss.default.fit import EXPECTED
from reserveflow.loss.default.patterns import exposure_base, usable_patterns
from reserveflow.loss.default.reserve import Default
from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.csr import why_no_speed
from reserveflow.loss.registry import EstimateOptions, estimate_options


def default_estimates(experience: Experience, default: Default | None, method: str) -> dict[str, EstimateOptions]:
    if "paid" in experience.increments and not experience.has("paid"):
        return {"paid_glm": estimate_options({"method": "glm"})}  # the one method that needs no cumulative amounts
    if not default:  # it is named all the same, so that the run says why it cannot be fitted
        return {"default": estimate_options({"method": method})}
    estimates: dict[str, dict[str, object]] = {}
    for name, part in default.parts.items():
        if name == EXPECTED:
            estimates[name] = {"method": EXPECTED, "measure": part.measure}
        else:
            own = "claim_model" if name == CLAIMS else "adaptive_projection"
            estimates[name] = {"method": own, "measure": part.measure, "allowances": default.allowances}
    patterns = usable_patterns(experience)[0] if default.patterns else {}
    base = exposure_base(experience, patterns)
    for measure in patterns:
        estimates[f"{measure}_development"] = {"method": "recent_development", "measure": measure}
        if base:
            estimates[f"{measure}_cape_cod"] = {"method": "recent_cape_cod", "measure": measure, "exposure": base}
    if "paid" in patterns and not why_no_speed(patterns["paid"].factors):
        estimates["csr"] = {"method": "csr"}
    return {name: estimate_options(each) for name, each in estimates.items()}
