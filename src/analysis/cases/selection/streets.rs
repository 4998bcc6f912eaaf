//! A street by its name, and its stretch between two cross streets.

use std::collections::{BTreeSet, HashSet};

use crate::base::units::great_circle_km;
use crate::base::words::{counted, listed};
use crate::{Code, Error, Network, Result, Warning};

/// A street may be broken by a square or a park. Pieces further apart than this are probably two streets.
const MAX_GAP_KM: f64 = 1.0;
const SUGGESTIONS: usize = 3;
const ORDINALS: [&str; 12] = [
    "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth",
    "eleventh", "twelfth",
];

/// In lower case, with one space between words.
fn plain(name: &str) -> String {
    name.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The number in a name such as "5th Avenue" or "Fifth Avenue".
fn number(name: &str) -> Option<u32> {
    let digits: String = name.chars().filter(char::is_ascii_digit).collect();
    let spelt = || (1..).zip(ORDINALS).find(|(_, word)| plain(name).split(' ').any(|own| own == *word));
    digits.parse().ok().or_else(|| spelt().map(|(number, _)| number))
}

/// The names among `known` that are most like `name`. A number in it counts for most.
fn suggestions<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let likeness = |other: &str| {
        let nearness =
            number(name).zip(number(other)).map_or(0.0, |(a, b)| 2.0 / (2.0 + f64::from(a.abs_diff(b))));
        let [name, other] = [name, other].map(plain);
        strsim::sorensen_dice(&name, &other) + strsim::jaro(&name, &other) + nearness
    };
    let mut known: Vec<(f64, &str)> =
        known.collect::<BTreeSet<_>>().into_iter().map(|other| (likeness(other), other)).collect();
    known.sort_by(|a, b| b.0.total_cmp(&a.0));
    known.iter().take(SUGGESTIONS).map(|(_, name)| format!("\"{name}\"")).collect::<Vec<_>>().join(" or ")
}

/// Its links in both directions, and its name as the network spells it.
pub(super) fn named(network: &Network, name: &str) -> Result<(Vec<usize>, String)> {
    let wanted = plain(name);
    let own = |link: usize| network.links()[link].names().find(|own| plain(own) == wanted);
    let links: Vec<usize> = (0..network.links().len()).filter(|&link| own(link).is_some()).collect();
    match links.first().and_then(|&link| own(link)) {
        Some(spelt) => Ok((links, spelt.to_owned())),
        None => Err(match suggestions(name, network.links().iter().flat_map(|link| link.names())).as_str() {
            "" => Error::new(
                "the network's streets have no names",
                "Name their column as `name` in `columns` under [network], or use the links' ids",
            ),
            near => Error::new(
                format!("there is no link {name}, and no street of that name"),
                format!("Did you mean {near}?"),
            ),
        }),
    }
}

/// Those of a street's `links` that lie between two cross streets, and the names of those. The street is cut at both,
/// and the stretch is each piece that touches both: so a divided road gives both its carriageways.
pub(super) fn stretch(
    network: &Network,
    links: &[usize],
    street: &str,
    ends: &[String; 2],
) -> Result<(Vec<usize>, [String; 2])> {
    let nodes_of =
        |links: &[usize]| links.iter().flat_map(|&link| network.ends[link]).collect::<HashSet<u32>>();
    let own = nodes_of(links);
    let crossing = |name: &String| {
        let found = named(network, name).ok().map(|(links, name)| (&nodes_of(&links) & &own, name));
        found.filter(|(nodes, name)| !nodes.is_empty() && name != street).ok_or_else(|| {
            let all = network.links().iter().zip(&network.ends);
            let meeting = all.filter(|(_, ends)| ends.iter().any(|end| own.contains(end)));
            let others: BTreeSet<&str> =
                meeting.flat_map(|(link, _)| link.names()).filter(|other| *other != street).collect();
            let remedy = format!(
                "Did you mean {}? It meets {}",
                suggestions(name, others.iter().copied()),
                listed(&others, 12)
            );
            Error::new(format!("{street} does not meet {name}"), remedy)
        })
    };
    let [(first, first_name), (second, second_name)] = [crossing(&ends[0])?, crossing(&ends[1])?];
    let pieces = network.groups(links, |node| !first.contains(&node) && !second.contains(&node));
    let touches_both =
        |piece: &Vec<usize>| [&first, &second].iter().all(|nodes| !nodes.is_disjoint(&nodes_of(piece)));
    let mut between = pieces.into_iter().filter(touches_both).flatten().collect::<Vec<_>>();
    if between.is_empty() || !first.is_disjoint(&second) {
        let problem = format!("no unbroken stretch of {street} runs from {first_name} to {second_name}");
        return Err(Error::new(
            problem,
            "A part of it may have another name, or be no road for cars. List those names under `street`, or give each piece apart",
        ));
    }
    between.sort_unstable();
    Ok((between, [first_name, second_name]))
}

/// Says so if `links` lie in places that are far apart.
pub(super) fn far_apart_warning(network: &Network, links: &[usize], title: &str) -> Option<Warning> {
    let points = |piece: Vec<usize>| {
        let nodes = piece.into_iter().flat_map(|link| network.ends[link]);
        nodes.filter_map(|node| network.nodes[node as usize].position).collect::<Vec<_>>()
    };
    let mut places: Vec<Vec<[f64; 2]>> = Vec::new();
    for mut piece in
        network.groups(links, |_| true).into_iter().map(points).filter(|points| !points.is_empty())
    {
        let is_near = |place: &mut Vec<[f64; 2]>| {
            place.iter().any(|&a| piece.iter().any(|&b| great_circle_km(a, b) <= MAX_GAP_KM))
        };
        let near: Vec<_> = places.extract_if(.., is_near).flatten().collect();
        piece.extend(near);
        places.push(piece);
    }
    let each = places
        .iter()
        .map(|place| format!("near longitude {:.3} and latitude {:.3}", place[0][0], place[0][1]));
    let message = format!(
        "{title} lies in {} over {MAX_GAP_KM} km apart ({}), and all are taken. To take one, add `between` or `zone`.",
        counted(places.len(), "place"),
        listed(each, 3)
    );
    (places.len() > 1).then(|| Warning::new(Code::StreetsFarApart, message))
}
