//! Deciding which sites share a column, and which echo another.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::find::Shape;
use super::sites::{COLUMN_COST, Site};

/// Fewer values than these join the rest of their shape. To spell some lines, a search passes over the
/// whole grammar once for every twenty columns that they have.
const FEWEST_NUMBERS: u64 = 500;
const FEWEST_IDS: u64 = 1000;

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
    /// Those of the shapes that are too rare even for that: ids, or numbers.
    Rare { are_ids: bool },
}

/// The fate of every site, with at most `most_columns` columns.
pub(super) fn fates(sites: &[Site], most_columns: usize) -> Vec<Fate> {
    let mut sources = vec![None; sites.len()];
    for (place, site) in sites.iter().enumerate() {
        let echoes = site.echoes.iter().filter(|vote| {
            let (source, addend) = (vote.leader.0 as usize, vote.leader.1);
            let other = &sites[source];
            let is_kin = match site.shape.is_id() || other.shape.is_id() {
                true => other.shape == site.shape && addend == 0,
                false => true,
            };
            let is_mostly = u64::from(vote.lead) * 10 >= u64::from(site.compared) * 7;
            is_mostly && is_kin && source != place && site.compared >= 16
        });
        let best = echoes.max_by_key(|vote| vote.lead);
        sources[place] = best.map(|vote| (vote.leader.0 as usize, vote.leader.1));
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
    let holds = |place: usize| sources[place].is_none();

    let mut links: Vec<usize> = (0..sites.len()).collect();
    for (place, site) in sites.iter().enumerate() {
        let neighbour = site.neighbour.leader as usize;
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
    let roots: Vec<usize> = (0..sites.len())
        .map(|place| root(&mut links, place))
        .collect();
    let fewest = |root: usize| {
        if sites[root].shape.is_id() {
            FEWEST_IDS
        } else {
            FEWEST_NUMBERS
        }
    };
    let mut large: Vec<usize> = (0..sites.len())
        .filter(|&root| counts[root] >= fewest(root))
        .collect();
    large.sort_by_key(|&root| Reverse(counts[root]));
    // The rest must have columns too.
    large.truncate(most_columns * 3 / 4);
    large.sort_unstable();
    let is_large = |place: usize| large.binary_search(&roots[place]).is_ok();
    let mut of_shape: FxHashMap<Shape, u64> = FxHashMap::default();
    for place in (0..sites.len()).filter(|&place| holds(place) && !is_large(place)) {
        *of_shape.entry(sites[place].shape).or_default() += u64::from(sites[place].count);
    }
    let group_of = |place: usize| match sites[place].shape {
        _ if is_large(place) => Group::Around(roots[place]),
        shape if of_shape[&shape] >= FEWEST_NUMBERS => Group::Rest(shape),
        shape => Group::Rare {
            are_ids: shape.is_id(),
        },
    };
    let groups: Vec<Option<Group>> = (0..sites.len())
        .map(|place| holds(place).then(|| group_of(place)))
        .collect();

    let mut gains: FxHashMap<Group, (u64, usize)> = FxHashMap::default();
    for (place, group) in groups.iter().enumerate() {
        if let Some(group) = *group {
            gains.entry(group).or_insert((0, place)).0 += sites[place].gain;
        }
    }
    let mut ranked: Vec<_> = gains.into_iter().collect();
    ranked.retain(|(_, (gain, _))| *gain > COLUMN_COST);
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

pub(super) fn root(links: &mut [usize], mut place: usize) -> usize {
    while links[place] != place {
        links[place] = links[links[place]];
        place = links[place];
    }
    place
}
