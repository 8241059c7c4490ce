//! Deciding which sites leave the grammar, and which of them share a column.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::find::Shape;
use super::sites::{BIT, Site};

/// Fewer values than these join the rest of their shape.
const FEWEST_NUMBERS: u64 = 100;
const FEWEST_IDS: u64 = 1000;
/// Of its bins and its slot.
const COLUMN_COST: u64 = 600 * BIT;

/// What becomes of a site's values.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fate {
    /// The column that takes them. With none, they stay in the grammar.
    pub(super) column: Option<u8>,
    /// A column and an addend that give most of them from that column's last value.
    pub(super) echo: Option<(u8, u64)>,
}

/// Sites that would share a column.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Group {
    /// The sites that are linked to this one.
    Around(usize),
    /// The sites of this shape that are too small for columns of their own.
    Rest(Shape),
}

/// The fate of every site, with at most `most_columns` columns.
pub(super) fn fates(sites: &[Site], most_columns: usize) -> Vec<Fate> {
    let gain = |site: &Site| match site.shape.is_id() {
        true => i64::from(site.count) * 16 * BIT as i64,
        false => {
            let (count, weighed) = (i64::from(site.count), i64::from(site.weighed.max(1)));
            let saved = site.grammar_cost as i64 - site.column_cost as i64;
            saved * count / weighed - count * BIT as i64 / 2
        }
    };
    let leaves = |place: usize| gain(&sites[place]) > 0;

    let mut sources = vec![None; sites.len()];
    for (place, site) in sites.iter().enumerate() {
        let echoes = site.echoes.iter().filter(|vote| {
            let (source, addend) = (usize::from(vote.leader.0), vote.leader.1);
            let other = &sites[source];
            let is_kin = match site.shape.is_id() || other.shape.is_id() {
                true => other.shape == site.shape && addend == 0,
                false => true,
            };
            let is_mostly = u64::from(vote.lead) * 10 >= u64::from(site.weighed) * 7;
            is_mostly && is_kin && source != place && site.count >= 32 && leaves(source)
        });
        let best = echoes
            .max_by_key(|vote| vote.lead)
            .filter(|_| leaves(place));
        sources[place] = best.map(|vote| (usize::from(vote.leader.0), vote.leader.1));
    }
    // An echo of an echo is one of the first site. In a ring of them, one site must hold the values.
    for place in 0..sites.len() {
        for _ in 0..sites.len() {
            let Some((source, addend)) = sources[place] else {
                break;
            };
            let Some((earlier, more)) = sources[source] else {
                break;
            };
            sources[place] = (earlier != place).then(|| (earlier, addend.wrapping_add(more)));
        }
    }
    let holds = |place: usize| leaves(place) && sources[place].is_none();

    let mut links: Vec<usize> = (0..sites.len()).collect();
    for (place, site) in sites.iter().enumerate() {
        let neighbour = usize::from(site.neighbour.leader);
        if site.sharing_gain * 6 > site.column_cost
            && !site.shape.is_id()
            && sites[neighbour].shape == site.shape
            && holds(place)
            && holds(neighbour)
        {
            let root_of_place = root(&mut links, place);
            links[root_of_place] = root(&mut links, neighbour);
        }
    }
    let mut counts = vec![0; sites.len()];
    for place in (0..sites.len()).filter(|&place| holds(place)) {
        counts[root(&mut links, place)] += u64::from(sites[place].count);
    }
    let mut group_of = |place: usize| {
        let (root, shape) = (root(&mut links, place), sites[place].shape);
        match counts[root]
            >= if shape.is_id() {
                FEWEST_IDS
            } else {
                FEWEST_NUMBERS
            } {
            true => Group::Around(root),
            false => Group::Rest(shape),
        }
    };
    let groups: Vec<Option<Group>> = (0..sites.len())
        .map(|place| holds(place).then(|| group_of(place)))
        .collect();

    let mut gains: FxHashMap<Group, (i64, usize)> = FxHashMap::default();
    for (place, group) in groups.iter().enumerate() {
        if let Some(group) = *group {
            gains.entry(group).or_insert((0, place)).0 += gain(&sites[place]);
        }
    }
    let mut ranked: Vec<_> = gains.into_iter().collect();
    ranked.retain(|(_, (gain, _))| *gain > COLUMN_COST as i64);
    ranked.sort_unstable_by_key(|&(_, (gain, first))| (Reverse(gain), first));
    let ranked = ranked
        .into_iter()
        .take(most_columns)
        .map(|(group, _)| group);
    let columns: FxHashMap<Group, u8> = ranked.zip(0..).collect();

    let column_of = |place: usize| columns.get(&groups[place]?).copied();
    let fate = |place: usize| match sources[place] {
        None => Fate {
            column: column_of(place),
            echo: None,
        },
        Some((source, addend)) => Fate {
            column: column_of(source)
                .filter(|_| addend == 0 && sites[source].shape == sites[place].shape),
            echo: column_of(source).map(|column| (column, addend)),
        },
    };
    (0..sites.len()).map(fate).collect()
}

fn root(links: &mut [usize], mut place: usize) -> usize {
    while links[place] != place {
        links[place] = links[links[place]];
        place = links[place];
    }
    place
}
