//! The codec of Re-Pair's blocks, as `docs/format/pairs.md` specifies it.
//!
//! Every search decodes every block, so nothing here is entropy-coded: all lists are bit-packed in
//! layouts that vector kernels unpack 32 values at a time.

mod kernels;
mod read;
#[cfg(test)]
mod tests;
mod write;

use crate::collage::{AnyGrammar, BYTE_TOKENS, Collage, Grammar, Id, Invalid, Rule, with_grammar};
use crate::encode::repair::{Parse, Run};
use kernels::Portable;
use read::Reader;

/// The values in a page, which is coded by itself and decoded within the first-level cache.
const PAGE: usize = 4096;
/// The values that share one word of flags.
const GROUP: usize = 32;
/// A recalled token is one of the last [`WINDOW`] literals, named in this many bits.
const PLACE_BITS: u32 = 7;
const WINDOW: usize = 1 << PLACE_BITS;
const MAX_LAYERS: usize = 3;
/// Set in a layer's first byte when another layer follows.
const MORE_LAYERS: u8 = 0x80;
/// The kinds of page in a list of tokens.
const PLAIN_PAGE: u8 = 0;
const RECALL_PAGE: u8 = 1;

pub(super) fn write_payload(parse: &Parse, out: &mut Vec<u8>) {
    let Parse { grammar, runs } = parse;
    let lowered = runs.iter().map(Run::lowered_rules).sum::<usize>();
    let id_bits = if grammar.token_count() + lowered <= 1 << 16 {
        u16::BITS
    } else {
        u32::BITS
    };
    out.push(id_bits as u8);
    for count in [grammar.rule_count(), grammar.sequence.len(), runs.len()] {
        out.extend((count as u32).to_le_bytes());
    }
    for run in runs {
        out.extend(run.position.to_le_bytes());
        out.extend(run.count.to_le_bytes());
    }
    write::differences(&grammar.left, id_bits, out);
    let mut writer = write::TokenWriter::new(grammar.token_count());
    writer.tokens(&grammar.right, out);
    writer.tokens(&grammar.sequence, out);
}

/// Replaces `into` with the valid grammar that `payload` stores, its runs lowered to pairs.
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let header = read_payload(payload, into)?;
    with_grammar!(&mut *into, grammar => header.runs().for_each(|run| lower(run, grammar)));
    match into {
        AnyGrammar::Narrow(_) => Ok(()),
        AnyGrammar::Wide(grammar) => check_phrase_lengths(grammar),
    }
}

/// The block as it is stored, with its runs as repetition rules.
pub(crate) fn collage(payload: &[u8]) -> Result<Collage, Invalid> {
    let mut grammar = AnyGrammar::default();
    let header = read_payload(payload, &mut grammar)?;
    let mut collage = with_grammar!(&grammar, grammar => Collage::from_grammar(grammar));
    for Run { position, count } in header.runs() {
        let repetition = Rule::Repeat(collage.sequence[position as usize], u64::from(count).into());
        collage.sequence[position as usize] = collage.push(repetition);
    }
    Ok(collage)
}

/// Reads and checks all but the runs into `into`.
fn read_payload<'a>(payload: &'a [u8], into: &mut AnyGrammar) -> Result<Header<'a>, Invalid> {
    let mut reader = Reader::new(payload);
    let header = Header::read(&mut reader)?;
    if header.is_wide {
        reader.grammar(header.rules, header.tokens, &Portable, into.reuse_wide())?;
    } else {
        reader.grammar(
            header.rules,
            header.tokens,
            kernels::fastest(),
            into.reuse_narrow(),
        )?;
    }
    Ok(header)
}

/// What comes before the lists.
struct Header<'a> {
    is_wide: bool,
    rules: usize,
    tokens: usize,
    run_table: &'a [[u8; 8]],
}

impl<'a> Header<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Header<'a>, Invalid> {
        let id_bits = u32::from(reader.byte()?);
        let (rules, tokens, runs) = (reader.count()?, reader.count()?, reader.count()?);
        let header = Header {
            is_wide: id_bits == u32::BITS,
            rules,
            tokens,
            run_table: reader.bytes(runs.saturating_mul(8))?.as_chunks().0,
        };
        if id_bits != u16::BITS && id_bits != u32::BITS {
            return Err(Invalid::new("token ids have an unknown width"));
        }
        let (mut next_position, mut ids) = (0, BYTE_TOKENS as u64 + rules as u64);
        for run in header.runs() {
            if run.count < 2 || !(next_position..tokens).contains(&(run.position as usize)) {
                return Err(Invalid::new("a run has a false position or count"));
            }
            next_position = run.position as usize + 1;
            ids += run.lowered_rules() as u64;
        }
        if ids > 1 << id_bits {
            return Err(Invalid::new("there are more rules than token ids"));
        }
        Ok(header)
    }

    fn runs(&self) -> impl Iterator<Item = Run> {
        self.run_table.iter().map(|&entry| {
            let entry = u64::from_le_bytes(entry);
            Run {
                position: entry as u32,
                count: (entry >> 32) as u32,
            }
        })
    }
}

/// The grammar of `parse`, with its runs as pair rules.
pub(super) fn lowered(parse: &Parse) -> Grammar<u32> {
    let mut grammar = parse.grammar.clone();
    parse.runs.iter().for_each(|&run| lower(run, &mut grammar));
    grammar
}

/// Spells a run by doubling, with rules added after the stored ones.
fn lower<T: Id>(Run { position, count }: Run, grammar: &mut Grammar<T>) {
    let unit = grammar.sequence[position as usize];
    let mut token = unit;
    for bit in (0..count.ilog2()).rev() {
        token = grammar.push_rule(token, token);
        if count >> bit & 1 == 1 {
            token = grammar.push_rule(token, unit);
        }
    }
    grammar.sequence[position as usize] = token;
}

/// Readers keep exact lengths for a wide grammar, and a few bytes of doubling rules could make
/// those fill memory.
fn check_phrase_lengths(grammar: &Grammar<u32>) -> Result<(), Invalid> {
    let mut lengths = Vec::with_capacity(grammar.token_count());
    lengths.resize(BYTE_TOKENS, 1u32);
    for (left, right) in grammar.rules() {
        let length = lengths[left as usize].checked_add(lengths[right as usize]);
        lengths.push(length.ok_or_else(|| Invalid::new("a phrase is 4 GiB or longer"))?);
    }
    Ok(())
}
