//! Shares the time between two pings among the links between them.

/// One vehicle's time on one link, or on the part of it that it drove.
pub(crate) struct Pass {
    pub link: u32,
    /// When it starts, from the track's start.
    pub start: f32,
    pub metres: f32,
    pub seconds: f32,
}

/// Gives `take` each pass of a route. The time between two marks goes to each link in proportion to the time that its part
/// would be expected to take: `pace` gives that for a metre of a link, at so many seconds from the start.
#[inline]
pub(crate) fn share(
    links: &[u32],
    marks: &[[f32; 2]],
    metres: impl Fn(u32) -> f32,
    pace: impl Fn(u32, f32) -> f32,
    mut take: impl FnMut(Pass),
) {
    let (mut index, mut head) = (0, metres(links[0]));
    let mut pass = Pass { link: links[0], start: marks[0][0], metres: 0.0, seconds: 0.0 };
    let mut parts: Vec<[f32; 2]> = Vec::new();
    for two in marks.windows(2) {
        let ([start, mut at], [end, goal]) = (two[0], two[1]);
        parts.clear();
        let mut next = index;
        loop {
            let is_last = goal <= head || next + 1 == links.len();
            let driven = (if is_last { goal } else { head } - at).max(0.0);
            parts.push([driven, driven * pace(links[next], start)]);
            if is_last {
                break;
            }
            (at, next) = (at.max(head), next + 1);
            head += metres(links[next]);
        }
        let expected: f32 = parts.iter().map(|part| part[1]).sum();
        let mut now = start;
        for (step, &[driven, own]) in parts.iter().enumerate() {
            if step > 0 {
                index += 1;
                take(std::mem::replace(
                    &mut pass,
                    Pass { link: links[index], start: now, metres: 0.0, seconds: 0.0 },
                ));
            }
            let seconds =
                (end - start) * if expected > 0.0 { own / expected } else { 1.0 / parts.len() as f32 };
            pass.metres += driven;
            pass.seconds += seconds;
            now += seconds;
        }
    }
    take(pass);
}
