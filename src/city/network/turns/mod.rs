//! Turn bans and turn penalties.

mod expansion;
mod movements;
mod table;

pub(super) use movements::read_movements;

use serde::Serialize;

use super::{Network, NetworkSettings, counted_list};
use crate::base::words::grouped;
use crate::{Code, Error, NodeId, Result, Warning};

/// The penalty of a turn that no route may make.
pub(crate) const BANNED: f64 = f64::INFINITY;

/// How many turns a network restricts.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
pub(crate) struct TurnCounts {
    pub banned: usize,
    pub penalised: usize,
}

impl std::fmt::Display for TurnCounts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [banned, penalised] = [self.banned, self.penalised].map(|count| grouped(count as f64));
        write!(f, "{banned} banned, and {penalised} with a penalty")
    }
}

/// By node: the indices of the links that enter it, and of those that leave.
pub(crate) struct Junctions {
    pub entering: Vec<Vec<u32>>,
    pub leaving: Vec<Vec<u32>>,
}

impl Network {
    /// Adds `penalty` to the time of every route that runs through the nodes `from`, `via` and `to` in turn. An
    /// infinite one bans the turn. It applies to the links that are there already, and replaces any earlier one.
    ///
    /// ```
    /// use alphamax::{Demand, Model, Network, network::Link};
    ///
    /// let mut network = Network::default();
    /// for (from, to) in [("a", "b"), ("b", "c"), ("b", "d"), ("d", "c")] {
    ///     network.add_link(Link::new(format!("{from}{to}"), from, to, 900.0, 1.0))?;
    /// }
    /// network.add_zone("west", "a")?;
    /// network.add_zone("east", "c")?;
    /// network.add_turn("a", "b", "c", f64::INFINITY)?;
    /// let model = Model::new(&network, &Demand::from_flows([("west", "east", 100.0)])?, &Default::default())?;
    /// let solution = model.assign(&Default::default(), &Default::default())?;
    /// assert!(solution.paths().all(|path| path.links().map(|link| link.id.as_str()).eq(["ab", "bd", "dc"])));
    /// # Ok::<(), alphamax::Error>(())
    /// ```
    #[doc(alias = "turn restriction", alias = "turn ban", alias = "movement")]
    pub fn add_turn(
        &mut self,
        from: impl Into<NodeId>,
        via: impl Into<NodeId>,
        to: impl Into<NodeId>,
        penalty: f64,
    ) -> Result<()> {
        let [from, via, to] = [from.into(), via.into(), to.into()];
        let between = |from: &NodeId, to: &NodeId| -> Vec<u32> {
            let links = (0..).zip(&self.links).filter(|(_, link)| (&link.from, &link.to) == (from, to));
            links.map(|(index, _)| index).collect()
        };
        let [entering, leaving] = [between(&from, &via), between(&via, &to)];
        if entering.is_empty() || leaving.is_empty() {
            return Err(Error::setting(
                format!("no links run from {from} through {via} to {to}"),
                "Add them before the turn",
            ));
        }
        entering
            .iter()
            .try_for_each(|&from| leaving.iter().try_for_each(|&to| self.set_turn([from, to], penalty)))
    }

    /// `links` are the indices of the link before the turn and of the link after it.
    pub(crate) fn set_turn(&mut self, links: [u32; 2], penalty: f64) -> Result<()> {
        let ends = links.map(|link| self.ends.get(link as usize));
        if !matches!(ends, [Some([_, head]), Some([tail, _])] if head == tail) {
            return Err(Error::new(
                "the two links of a turn do not meet",
                "Give the link before the turn first",
            ));
        }
        if penalty.is_nan() || penalty < 0.0 {
            return Err(Error::setting(format!("a turn's penalty is {penalty}"), "Give a time of 0 or more"));
        }
        self.turns.insert(links, penalty);
        Ok(())
    }

    /// Each turn that takes time, with that time. To the solver they are further links, after the network's own.
    pub(crate) fn penalties(&self) -> impl Iterator<Item = ([u32; 2], f64)> {
        let turns = self.turns.iter().map(|(&links, &penalty)| (links, penalty));
        turns.filter(|&(_, penalty)| penalty > 0.0 && penalty < BANNED)
    }

    pub(crate) fn turn_counts(&self) -> TurnCounts {
        let banned = self.turns.values().filter(|&&penalty| penalty == BANNED).count();
        TurnCounts { banned, penalised: self.penalties().count() }
    }

    pub(crate) fn junctions(&self) -> Junctions {
        let none = vec![Vec::new(); self.nodes.len()];
        let mut junctions = Junctions { entering: none.clone(), leaving: none };
        for (link, &[tail, head]) in (0..).zip(&self.ends) {
            junctions.leaving[tail as usize].push(link);
            junctions.entering[head as usize].push(link);
        }
        junctions
    }

    /// Adds the turns that `settings` give beside those of the network's own files.
    pub(super) fn add_stated_turns(&mut self, settings: &NetworkSettings) -> Result<()> {
        settings.turns_file.iter().try_for_each(|input| table::read(input, settings.encoding, self))?;
        if settings.u_turns == Some(false) {
            self.ban_u_turns();
        }
        Ok(())
    }

    /// Bans each U-turn that has no penalty of its own, unless it is at a dead end.
    fn ban_u_turns(&mut self) {
        let Junctions { leaving, .. } = self.junctions();
        let is_through = |node: u32| self.nodes[node as usize].through;
        for (from, &[tail, head]) in
            (0..).zip(&self.ends).filter(|(_, ends)| ends.iter().all(|&end| is_through(end)))
        {
            let onward = |link: &u32| self.ends[*link as usize][1];
            let exits =
                || leaving[head as usize].iter().filter(|&&link| !self.links[link as usize].is_closed());
            if exits().map(onward).any(|node| node != tail && is_through(node)) {
                exits()
                    .filter(|link| onward(link) == tail)
                    .for_each(|&to| _ = self.turns.entry([from, to]).or_insert(BANNED));
            }
        }
    }
}

/// For a network whose files restrict turns, when the user has not said whether to use that.
pub(super) fn unasked_warning(code: Code, found: &str) -> Warning {
    let message = format!(
        "The network has {found}, which are not applied, so routes may make banned turns. Set `turns = true` under [network] to apply them."
    );
    Warning::new(code, message)
}

/// `places` name the restrictions, and `why` ends the first sentence.
pub(super) fn unapplied_warning(places: &[String], why: &str) -> Option<Warning> {
    let message = format!("Not applied, as {why}: {}.", counted_list(places, "turn restriction"));
    (!places.is_empty()).then(|| Warning::new(Code::TurnsNotApplied, message))
}
