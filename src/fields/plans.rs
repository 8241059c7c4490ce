//! Fields on the compressed form. For each stencil a field is missing, a constant, or a stretch of
//! skeleton with a few slots. Stencils whose fields are all made alike share a plan.

use super::Filter;
use super::field::Kind;
use super::gates::Gates;
use super::reader::{FieldReader, LineFacts, MAX_LINE};
use super::recipe::Recipe;
use super::rules::FieldError;
use super::settled::{LETTER, drop_leading_zeros};
use super::values::Values;
use crate::collage::Invalid;
use crate::columns::{self, Table};
use crate::keys::Keys;
use crate::stencils::{Combination, Picker, Sample, Samples, Shows, Stenciled, spell};

#[derive(Debug)]
enum Plan<'a> {
    /// No line of the stencil passes the conditions, or none is asked about.
    Never,
    /// Its lines are spelled, and read as text.
    Line(&'a [u8]),
    /// The place of the first field's recipe.
    Fields(usize),
}

/// How to make the fields of each stencil of a block.
pub(crate) struct Plans<'a> {
    table: &'a Table<'a>,
    plans: Vec<Plan<'a>>,
    recipes: Vec<Recipe<'a>>,
    text: Vec<u8>,
}

/// What a plan is made for: the values of fields, or the verdict of conditions.
pub(crate) enum Purpose<'p, 'r> {
    Values(&'p mut FieldReader<'r>),
    Verdict(&'p mut Filter<'r>),
}

/// How the lines of one stencil are read.
enum Outcome {
    Never,
    Line,
    Fields,
}

impl<'r> Purpose<'_, 'r> {
    fn reader(&mut self) -> &mut FieldReader<'r> {
        match self {
            Purpose::Values(reader) => reader,
            Purpose::Verdict(filter) => &mut filter.reader,
        }
    }

    /// Fills `recipes`, if the outcome is `Fields`.
    fn judge<'a>(
        &mut self,
        stencil: &'a [u8],
        sample: &Sample,
        samples: &Samples,
        recipes: &mut Vec<Recipe<'a>>,
    ) -> Result<Outcome, FieldError> {
        // Its values could take a line past the limit.
        let is_long = sample.text.len() + (sample.holes.len() << 7) > MAX_LINE;
        if is_long || !self.reader().can_sample(stencil, sample, samples) {
            return Ok(Outcome::Line);
        }
        let line = self.reader().begin(&sample.text)?;
        if let Purpose::Verdict(filter) = self {
            if filter.reader.may_be_header(stencil, sample, samples) {
                return Ok(Outcome::Line);
            } else if (sample.holes.is_empty() && !filter.is_row(line))
                || (sample.shows == Shows::Digits && filter.lacks_value(line, false))
            {
                return Ok(Outcome::Never);
            }
        }
        let mut outcome = Outcome::Fields;
        recipes.clear();
        for (index, field) in self.reader().fields.iter().enumerate() {
            let found = self.reader().find(index, line)?;
            let recipe = match &found {
                _ if !self.reader().is_settled(index, sample, found.as_ref()) => None,
                Some(found) => Recipe::of(found, stencil, &sample.holes, line),
                None if field.kind == Kind::File => Some(Recipe::File),
                None => Some(Recipe::Missing),
            };
            match (recipe, &mut *self) {
                (None, _) => outcome = Outcome::Line,
                (Some(recipe), Purpose::Verdict(filter)) if recipe.slots().is_empty() => {
                    match filter.holds(index, line, LineFacts::default())? {
                        true => recipes.push(Recipe::Holds),
                        false => return Ok(Outcome::Never),
                    }
                }
                (Some(recipe), _) => recipes.push(recipe),
            }
        }
        Ok(outcome)
    }
}

impl<'a> Plans<'a> {
    /// For the stencils that have `uses`. No field may be `_number` or `_time`.
    pub(crate) fn new<E: From<Invalid> + From<FieldError>>(
        mut purpose: Purpose<'_, '_>,
        block: &'a Stenciled<'a>,
        uses: &[u32],
        decoder: &mut columns::Values,
    ) -> Result<(Plans<'a>, Picker<'a>), E> {
        let mut plans = Plans {
            table: block.table,
            plans: vec![Plan::Never],
            recipes: Vec::new(),
            text: Vec::new(),
        };
        let (mut samples, mut sample, mut picker) = (
            Samples::new(block.table, LETTER),
            Sample::default(),
            Picker::new(block),
        );
        let (mut keys, mut numbers, mut gates) = (Keys::default(), Vec::new(), Gates::default());
        let (mut recipes, mut picked, mut key) = (Vec::new(), Vec::new(), Vec::new());
        for stencil in (0..uses.len()).filter(|&stencil| uses[stencil] > 0) {
            let text = block.text(stencil);
            samples.fill(block, stencil, &mut sample);
            let mut outcome = purpose.judge(text, &sample, &samples, &mut recipes)?;
            if matches!(outcome, Outcome::Line)
                && drop_leading_zeros(block.table, text, &sample, &mut samples, decoder)?
            {
                samples.fill(block, stencil, &mut sample);
                outcome = purpose.judge(text, &sample, &samples, &mut recipes)?;
            }
            match outcome {
                Outcome::Never => continue,
                Outcome::Line => {
                    picker.choose(stencil, plans.plans.len() as u32, 0..sample.holes.len());
                    plans.plans.push(Plan::Line(block.text(stencil)));
                    continue;
                }
                Outcome::Fields => {}
            }
            picked.clear();
            picked.extend(recipes.iter().flat_map(Recipe::slots));
            picked.sort_unstable();
            picked.dedup();
            key.clear();
            recipes
                .iter_mut()
                .for_each(|recipe| recipe.settle(&picked, &mut key));
            let known = keys.number(&key);
            if known == numbers.len() {
                numbers.push(plans.plans.len() as u32);
                if let Purpose::Verdict(filter) = &purpose
                    && let Some((pick, gate)) = gates.of(filter, &recipes, block.table, decoder)?
                {
                    picker.guard(numbers[known], pick, gate);
                }
                plans.plans.push(Plan::Fields(plans.recipes.len()));
                plans.recipes.append(&mut recipes);
            }
            picker.choose(stencil, numbers[known], picked.iter().copied());
        }
        Ok((plans, picker))
    }

    /// Whether the lines of a plan are spelled whole, so that few of them are alike.
    #[inline]
    pub(crate) fn spells_lines(&self, plan: u32) -> bool {
        matches!(self.plans[plan as usize], Plan::Line(_))
    }

    /// Appends a value. Returns false if there is none.
    #[inline]
    fn make(
        &mut self,
        recipe: usize,
        numbers: &[u64],
        file: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<bool, Invalid> {
        match &self.recipes[recipe] {
            Recipe::Missing | Recipe::Holds => return Ok(false),
            Recipe::File => out.extend_from_slice(file),
            Recipe::Stretch {
                skeleton,
                slots,
                cuts,
                written,
            } => {
                self.text.clear();
                spell(
                    self.table,
                    skeleton,
                    &numbers[slots.clone()],
                    &mut self.text,
                )?;
                let bytes = self.text.iter().copied();
                let kept =
                    cuts[0].length(bytes.clone())..self.text.len() - cuts[1].length(bytes.rev());
                return Ok(written.decode(self.text.get(kept).unwrap_or_default(), out));
            }
        }
        Ok(true)
    }

    fn line(&mut self, skeleton: &[u8], numbers: &[u64]) -> Result<&[u8], Invalid> {
        self.text.clear();
        spell(self.table, skeleton, numbers, &mut self.text)?;
        Ok(&self.text)
    }

    /// Replaces `values` with those of a line, if the plans are for values.
    #[inline]
    pub(crate) fn read<E: From<Invalid> + From<FieldError>>(
        &mut self,
        reader: &mut FieldReader<'_>,
        line: Combination<'_>,
        values: &mut Values,
    ) -> Result<(), E> {
        values.clear();
        match self.plans[line.plan as usize] {
            Plan::Never => {}
            Plan::Line(skeleton) => reader.read(
                self.line(skeleton, line.values)?,
                LineFacts::default(),
                values,
            )?,
            Plan::Fields(first) => {
                for (index, field) in reader.fields.iter().enumerate() {
                    let is_there = values.push(|out| {
                        self.make(first + index, line.values, &reader.origin.name, out)
                    })?;
                    field.sighting.note(is_there);
                }
            }
        }
        Ok(())
    }

    /// Whether a line passes the conditions, if the plans are for their verdict.
    pub(crate) fn admits<E: From<Invalid> + From<FieldError>>(
        &mut self,
        filter: &mut Filter<'_>,
        line: Combination<'_>,
    ) -> Result<bool, E> {
        let first = match self.plans[line.plan as usize] {
            Plan::Never => return Ok(false),
            Plan::Line(skeleton) => {
                return Ok(filter.admits(self.line(skeleton, line.values)?, LineFacts::default())?);
            }
            Plan::Fields(first) => first,
        };
        for index in 0..filter.reader.fields.len() {
            if matches!(self.recipes[first + index], Recipe::Holds) {
                continue;
            }
            filter.value.clear();
            let is_there = self.make(first + index, line.values, &[], &mut filter.value)?;
            filter.reader.fields[index].sighting.note(is_there);
            if !is_there || !filter.holds_on_value(index)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
