//! What all the matches of a pattern are made of.

use super::Pattern;
use super::syntax::tree::{Look, Node, Tree};

/// Of a pattern that matches no empty text, and looks at nothing before a match but the line's start.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Makeup {
    pub(crate) is_anchored: bool,
    /// Every match starts with it.
    pub(crate) prefix: Vec<u8>,
    /// A bit for each ASCII character that a match can hold.
    pub(crate) alphabet: u128,
}

impl Pattern {
    pub(crate) fn makeup(&self) -> Option<Makeup> {
        let options = &self.options;
        let is_plain = !options.whole_word && !options.whole_line && options.max_errors == 0;
        if !is_plain || !self.can_be_sketched() || self.perl.is_some() {
            return None;
        }
        let (Tree { root, sets, .. }, mut steps) = (self.tree(), Vec::new());
        flatten(root, &mut steps);
        let is_anchored = matches!(steps[..], [Node::Look(Look::LineStart), ..]);
        let steps = &steps[is_anchored.into()..];
        let character = |step: &&Node| {
            let Node::Set(set) = step else { return None };
            let mut members = sets.list[*set as usize].members(1)?;
            u8::try_from(members.next()?).ok().filter(u8::is_ascii)
        };
        let is_regular = steps.iter().all(|step| looks_only_ahead(step)) && !may_be_empty(root);
        is_regular.then(|| Makeup {
            is_anchored,
            prefix: steps.iter().map_while(character).collect(),
            alphabet: (sets.list.iter()).fold(0, |all, set| all | set.ascii),
        })
    }
}

/// Appends the nodes that follow each other in `node`.
fn flatten<'n>(node: &'n Node, steps: &mut Vec<&'n Node>) {
    match node {
        Node::Either(nodes) if nodes.len() > 1 => steps.push(node),
        Node::Concat(nodes) | Node::Either(nodes) => {
            nodes.iter().for_each(|node| flatten(node, steps))
        }
        _ => steps.push(node),
    }
}

fn looks_only_ahead(node: &Node) -> bool {
    match node {
        Node::Set(_) | Node::Look(Look::LineEnd) => true,
        Node::Look(_) | Node::Backreference(_) => false,
        Node::Concat(nodes) | Node::Either(nodes) => nodes.iter().all(looks_only_ahead),
        Node::Repeat { body, .. } | Node::Group(_, body) => looks_only_ahead(body),
    }
}

fn may_be_empty(node: &Node) -> bool {
    match node {
        Node::Set(_) => false,
        Node::Look(_) | Node::Backreference(_) | Node::Repeat { min: 0, .. } => true,
        Node::Concat(nodes) => nodes.iter().all(may_be_empty),
        Node::Either(nodes) => nodes.is_empty() || nodes.iter().any(may_be_empty),
        Node::Repeat { body, .. } | Node::Group(_, body) => may_be_empty(body),
    }
}
