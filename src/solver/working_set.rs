//! Constraint generation for the physical capacity: gradient projection sees only the caps that may bind.
//!
//! Links take next to no time there, so one that is far below its cap has no part in any cost. Without those links
//! the [segments](super::segments) are shorter, and many more of them are equal. A link that is then overloaded joins
//! the working set for good, so that in the end no cap that binds is missing. The bounds always use every link.

use super::Problem;
use super::caps::Cap;
use super::resource::Resource;

/// A resource is in the working set while its flow is at least this share of its cap.
const NEARLY_FULL: f64 = 0.9;
/// Times are negligible if all of them together are less than this share of the gap, on the least accepted time.
const NEGLIGIBLE_SHARE_OF_GAP: f64 = 1e-3;

pub(super) struct WorkingSet {
    /// By resource: whether its cap has ever had a price.
    has_bound: Vec<bool>,
    /// By resource.
    members: Vec<bool>,
}

impl WorkingSet {
    /// None unless the links' times are negligible at this `gap`.
    pub fn of(problem: &Problem, gap: f64) -> Option<Self> {
        let times = problem.links().map(|(function, cap)| function.time(cap.min(f64::MAX)));
        let least = problem.pairs.iter().map(|pair| pair.accepted_time).fold(f64::INFINITY, f64::min);
        let resources = problem.first_area();
        (times.sum::<f64>() < NEGLIGIBLE_SHARE_OF_GAP * gap * least)
            .then(|| Self { has_bound: vec![false; resources], members: vec![false; resources] })
    }

    /// By resource: whether it is in the set at these flows.
    pub fn update<C: Cap>(&mut self, resources: &[Resource<C>]) -> &[bool] {
        for ((resource, has_bound), member) in
            resources.iter().zip(&mut self.has_bound).zip(&mut self.members)
        {
            *has_bound |= resource.cap.is_active(resource.flow);
            *member = *has_bound || resource.flow >= NEARLY_FULL * resource.cap.max_flow();
        }
        &self.members
    }
}
