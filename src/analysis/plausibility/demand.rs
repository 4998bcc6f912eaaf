//! The demand that a study states, against the demand that it solves.

use crate::base::words::{percent, vehicles};
use crate::{Code, Model, Warning};

/// The `model` leaves out the flows that stay within one zone, that have no route and that take no time. The rest of the
/// difference is of zones that the network lacks. Those and the pairs with no route have warnings of their own, which name them.
pub(crate) fn of_demand(stated: f64, model: &Model, has_zone_map: bool) -> Option<Warning> {
    let (solved, left_out) = (model.current().demand, model.left_out());
    let lost = [left_out.same_zone, left_out.no_route, left_out.zero_time].map(|tally| tally.demand);
    let [same_zone, no_route, zero_time] = lost;
    let causes = [
        (same_zone, "stays within one zone"),
        (zero_time, "takes no time"),
        (no_route, "has no route"),
        (stated - solved - lost.iter().sum::<f64>(), "is of zones that the network lacks"),
    ];
    let causes: Vec<String> = causes
        .iter()
        .filter(|(flow, _)| *flow > 1e-9 * stated)
        .map(|(flow, why)| format!("{} {why}", percent(*flow, stated)))
        .collect();
    let remedy = if has_zone_map && same_zone > 0.0 {
        " `zone_map` puts several of the trips' zones in one of the network's; a network with smaller zones would carry those trips."
    } else {
        ""
    };
    // Counts set the level later, so only shares are known.
    let amount = if stated > 1.5 {
        format!(", {} of {} veh/h", vehicles(solved), vehicles(stated))
    } else {
        String::new()
    };
    let message = format!(
        "Only {} of the demand is solved{amount}: {}.{remedy}",
        percent(solved, stated),
        causes.join(", ")
    );
    (same_zone + zero_time > 0.0).then(|| Warning::new(Code::DemandLeftOut, message))
}
