//! The finished kinds of message: their templates, counts and patterns.

use std::cmp::Reverse;

use super::merge::Merged;
use super::shape::{self, REST, WILDCARD};
use super::shapes::{Seen, Shapes};
use super::vocabulary::ANY;
use crate::keys::Keys;

/// One kind of message.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Kind {
    /// Its place among all kinds, counted from 1 with the commonest first.
    pub id: u64,
    /// Its lines' words, with `<*>` for what varies.
    pub template: String,
    /// An extended regular expression that matches all of its lines.
    pub pattern: String,
    /// The number of its lines.
    pub count: u64,
    /// The number of the first of them, in its input.
    pub first_line: u64,
    /// The name of that input.
    pub first_file: Vec<u8>,
    /// The number of the last of them, in its input.
    pub last_line: u64,
    /// The name of that input.
    pub last_file: Vec<u8>,
}

/// The kinds of message of some lines.
#[derive(Debug)]
pub struct Kinds {
    kinds: Vec<Kind>,
    shapes: Keys,
    /// For each shape the id of its kind, or 0 if that is not among the kinds.
    ids: Vec<u64>,
}

impl Kinds {
    /// Leaves out the kinds that are old, and all but the `top` commonest. `names` are the inputs'.
    pub(crate) fn new(shapes: Shapes, names: &[Vec<u8>], top: Option<u64>) -> Kinds {
        let merged = Merged::new(&shapes.keys);
        let text_of = |parts: &Vec<u32>| {
            parts
                .iter()
                .flat_map(|&part| merged.vocabulary.text(part))
                .copied()
                .collect()
        };
        let texts: Vec<Vec<u8>> = merged.templates.iter().map(text_of).collect();
        let (mut seen, mut is_wide) = (
            vec![Seen::default(); texts.len()],
            vec![Vec::new(); texts.len()],
        );
        for (shape, &template) in merged.template_of.iter().enumerate() {
            let template = template as usize;
            seen[template].add(shapes.seen[shape]);
            let wildcards = merged.templates[template]
                .iter()
                .filter(|&&part| part == ANY);
            is_wide[template].resize(wildcards.count(), false);
            widen(
                &texts[template],
                shapes.keys.get(shape),
                &mut is_wide[template],
            );
        }
        let mut order: Vec<usize> = (0..texts.len())
            .filter(|&template| seen[template].lines > 0)
            .collect();
        order.sort_unstable_by_key(|&template| {
            (
                Reverse(seen[template].lines),
                seen[template].first,
                &texts[template],
            )
        });
        let wanted = order
            .into_iter()
            .zip(1..)
            .filter(|&(template, _)| !seen[template].is_old);
        let mut ids = vec![0; texts.len()];
        let kind = |(template, id): (usize, u64)| {
            ids[template] = id;
            Kind {
                id,
                template: shown(&texts[template]),
                pattern: pattern(&texts[template], &is_wide[template]),
                count: seen[template].lines,
                first_line: seen[template].first.number,
                first_file: names[seen[template].first.input].clone(),
                last_line: seen[template].last.number,
                last_file: names[seen[template].last.input].clone(),
            }
        };
        let top = top.map_or(usize::MAX, |top| top.try_into().unwrap_or(usize::MAX));
        Kinds {
            kinds: wanted.take(top).map(kind).collect(),
            ids: merged
                .template_of
                .iter()
                .map(|&template| ids[template as usize])
                .collect(),
            shapes: shapes.keys,
        }
    }

    /// The commonest first.
    pub fn as_slice(&self) -> &[Kind] {
        &self.kinds
    }

    /// The id of the kind of one of the lines that were counted, unless that kind was left out.
    pub fn id_of(&self, line: &[u8]) -> Option<u64> {
        let mut room = Vec::with_capacity(line.len().min(256));
        shape::of(line, &mut room);
        Some(self.ids[self.shapes.find(&room)?]).filter(|&id| id > 0)
    }
}

/// Marks the wildcards of `template` that stand for more than one blank-separated word of `shape`.
fn widen(template: &[u8], shape: &[u8], is_wide: &mut [bool]) {
    let blanks = |text: &[u8]| text.iter().filter(|&&byte| byte == b' ').count();
    if blanks(template) == blanks(shape) {
        return;
    }
    // Blanks are only ever dropped, so it is enough to find the ones that were.
    let parts: Vec<&[u8]> = shape::parts(shape).collect();
    let mut rest = &parts[..];
    let mut between = template
        .split(|&byte| byte == WILDCARD)
        .map(|text| Vec::from_iter(shape::parts(text)));
    let (first, mut widths) = (between.next().unwrap_or_default(), Vec::new());
    rest = rest.get(first.len()..).unwrap_or_default();
    let mut between = between.peekable();
    while let Some(fixed) = between.next() {
        let end = match between.peek() {
            None => rest.len().checked_sub(fixed.len()),
            Some(_) => (0..rest.len()).find(|&at| rest[at..].starts_with(&fixed)),
        };
        let Some(end) = end.filter(|&end| rest[end..].starts_with(&fixed)) else {
            return is_wide.fill(true);
        };
        widths.push(rest[..end].contains(&&b" "[..]));
        rest = &rest[end + fixed.len()..];
    }
    (is_wide.iter_mut().zip(widths)).for_each(|(is_wide, is_wider)| *is_wide |= is_wider);
}

fn shown(template: &[u8]) -> String {
    let texts = template.split(|&byte| byte == WILDCARD || byte == REST);
    texts
        .map(String::from_utf8_lossy)
        .collect::<Vec<_>>()
        .join("<*>")
}

fn pattern(template: &[u8], is_wide: &[bool]) -> String {
    let (mut pattern, mut is_wide) = (br"^\s*".to_vec(), is_wide.iter());
    for &byte in template {
        match byte {
            // No argument of a command can hold NUL, so a pattern ends before one.
            REST | 0 => return String::from_utf8_lossy(&pattern).into_owned(),
            WILDCARD if is_wide.next() == Some(&true) => pattern.extend(b".*"),
            WILDCARD => pattern.extend(b"[^ ]*"),
            b' ' => pattern.extend(br"\s+"),
            _ if br".[]()*+?{}|^$\".contains(&byte) => pattern.extend([b'\\', byte]),
            _ => pattern.push(byte),
        }
    }
    pattern.extend(br"\s*$");
    String::from_utf8_lossy(&pattern).into_owned()
}
