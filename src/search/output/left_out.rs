//! The way back from the window's lines to their places in the whole text.

use std::collections::VecDeque;

use crate::collage::Natural;
use crate::search::output::history::Position;

/// Lines are counted here as the search counts them: without those that are left out.
#[derive(Default)]
pub(in crate::search) struct LeftOut {
    /// All that is left out before the line last asked for.
    passed: Position,
    /// Each later gap, after the number of lines before it.
    gaps: VecDeque<(Natural, Position)>,
}

impl LeftOut {
    pub(in crate::search) fn add(&mut self, lines_before: Natural, size: &Position) {
        match self.gaps.back_mut() {
            Some((last, last_size)) if *last == lines_before => last_size.add(size),
            _ => self.gaps.push_back((lines_before, size.clone())),
        }
    }

    /// All that is left out before `line`. No earlier line may be asked for afterwards.
    #[inline]
    pub(in crate::search) fn before(&mut self, line: &Natural) -> &Position {
        while let Some((_, size)) = self.gaps.pop_front_if(|gap| gap.0 <= *line) {
            self.passed.add(&size);
        }
        &self.passed
    }
}

impl Position {
    fn add(&mut self, size: &Position) {
        self.line += &size.line;
        self.offset += &size.offset;
    }
}
