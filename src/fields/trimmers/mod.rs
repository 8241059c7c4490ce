//! Automata that trim a line to a short one with the same fields.
//!
//! Each serves one form, and calls a line odd as soon as another form could give it a field.

mod json;
mod names;
mod pairs;
#[cfg(test)]
mod tests;
mod web;
mod words;

use super::field::{Field, Fields, Kind};
use super::rules::FieldRules;
use crate::stencils::{Fate, Trimmer};
use names::Names;

/// Keeps some fields of the lines of one form.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum FieldTrimmer {
    Words(words::Words),
    Web(web::Web),
    Json(json::Json),
    Pairs(pairs::Pairs),
}

/// Only the part for the trimmer's form changes.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct State {
    words: words::State,
    web: web::State,
    json: json::State,
    pairs: pairs::State,
    /// Only a CR that ends its line is understood.
    is_after_return: bool,
}

impl FieldTrimmer {
    /// Those that keep the fields of the conditions, and any that are `shown`. There may be none.
    pub(crate) fn all_for(rules: &FieldRules, shown: Option<&Fields>) -> Vec<FieldTrimmer> {
        let fields = (rules.0.tested.iter()).chain(shown.into_iter().flat_map(|shown| &shown.list));
        let fields: Vec<&Field> = fields.filter(|field| field.kind != Kind::File).collect();
        if rules.0.separator.is_some() || fields.iter().any(|field| !field.groups.is_empty()) {
            return Vec::new();
        } else if let Some(words) = words::Words::new(&fields) {
            return vec![FieldTrimmer::Words(words)];
        }
        let Some(names) = Names::new(&fields) else {
            return Vec::new();
        };
        let all = [
            web::Web::new(&fields, &names).map(FieldTrimmer::Web),
            Some(FieldTrimmer::Json(json::Json(names.clone()))),
            pairs::Pairs::new(&names).map(FieldTrimmer::Pairs),
        ];
        all.into_iter().flatten().collect()
    }
}

impl Trimmer for FieldTrimmer {
    type State = State;

    fn step(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<Fate> {
        if std::mem::replace(&mut state.is_after_return, byte == b'\r') {
            return None;
        }
        match self {
            _ if byte == b'\r' => Some(Fate::Dropped),
            FieldTrimmer::Words(words) => Some(words.step(&mut state.words, byte, added)),
            FieldTrimmer::Web(web) => web.step(&mut state.web, byte, added),
            FieldTrimmer::Json(json) => json.step(&mut state.json, byte, added),
            FieldTrimmer::Pairs(pairs) => pairs.step(&mut state.pairs, byte, added),
        }
    }

    fn end_line(&self, state: State, added: &mut Vec<u8>) -> Option<()> {
        match self {
            FieldTrimmer::Words(_) | FieldTrimmer::Json(_) => Some(()),
            FieldTrimmer::Web(web) => web.end_line(state.web, added),
            FieldTrimmer::Pairs(_) => state.pairs.end_line(added),
        }
    }

    fn may_keep_more(&self) -> bool {
        matches!(self, FieldTrimmer::Words(_))
    }

    fn keeps_nothing(&self) -> bool {
        *self == FieldTrimmer::Words(words::Words::default())
    }
}
