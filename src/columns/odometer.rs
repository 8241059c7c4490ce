//! Writing one slot's numbers in turn. Its spelling is cut into *wheels* of a few places, whose
//! texts, the *faces*, are looked up, and only the wheels that have turned are written again.

use rustc_hash::FxHashMap;

use super::spelling::{LOW_NUMBERS, MAX_NUMBER_PLACES, Spelling, low_places, spell};

/// A face has at most so many characters, and then a byte with its length and these flags.
const FACE_PLACES: usize = 7;
const HAS_STARTED: u8 = 8;
const IS_KNOWN: u8 = 16;
type Face = [u8; FACE_PLACES + 1];

/// Any three places fit one wheel.
const MOST_WHEELS: usize = MAX_NUMBER_PLACES.div_ceil(LOW_NUMBERS.ilog10() as usize);
/// More faces are not kept from block to block.
const KEPT_FACES: usize = 1 << 18;
const LONGEST: usize = MAX_NUMBER_PLACES + 1;
/// What writing a number may touch.
pub(super) const NUMBER_ROOM: usize = LONGEST + size_of::<Face>();

/// The faces of all wheels, each spelled when it is first shown. Wheels with equal places share them.
#[derive(Default)]
pub(super) struct Faces {
    faces: Vec<Face>,
    /// By a wheel's places, and their number in the last byte.
    firsts: FxHashMap<Face, usize>,
}

#[derive(Clone, Copy, Default)]
struct Wheel {
    places: Face,
    radix: u64,
    /// It has a face for each digit, and as many again for after an optional place that was written.
    first_face: usize,
    /// What it and the higher wheels show.
    number: u64,
    /// The length of their text, and whether its last place is an optional one that was written.
    end: (u8, bool),
}

#[derive(Clone)]
pub(super) struct Odometer {
    /// For so many numbers from `base` on, only the lowest wheel turns. 0 until it has wheels.
    span: u64,
    base: u64,
    /// The lowest wheel's face for `base`.
    base_face: usize,
    /// The text of all wheels but the lowest.
    high: [u8; NUMBER_ROOM],
    /// From the lowest on, and then one without places.
    wheels: [Wheel; MOST_WHEELS + 1],
    count: usize,
}

impl Faces {
    /// Call it only when all odometers are forgotten.
    pub(super) fn trim(&mut self) {
        if self.faces.len() > KEPT_FACES {
            self.faces.clear();
            self.firsts.clear();
        }
    }

    fn wheel(&mut self, codes: &[u8], radix: u64) -> Wheel {
        let mut places = [codes.len() as u8; _];
        places[..codes.len()].copy_from_slice(codes);
        let first_face = *self.firsts.entry(places).or_insert_with(|| {
            let first = self.faces.len();
            self.faces.resize(first + 2 * radix as usize, [0; _]);
            first
        });
        Wheel {
            places,
            radix,
            first_face,
            // Unlike 0, which is shown first.
            number: 1,
            end: (0, false),
        }
    }

    #[inline(always)]
    fn get(&mut self, wheel: &Wheel, face: usize) -> Face {
        match self.faces[face] {
            known if known[FACE_PLACES] != 0 => known,
            _ => self.learn(wheel, face),
        }
    }

    #[cold]
    fn learn(&mut self, wheel: &Wheel, face: usize) -> Face {
        let codes = &wheel.places[..wheel.places[FACE_PLACES].into()];
        let number = (face - wheel.first_face) as u64;
        let (text, length, has_started) = spell(codes, number % wheel.radix, number >= wheel.radix);
        let known = &mut self.faces[face];
        known[..length].copy_from_slice(&text[..length]);
        known[FACE_PLACES] = IS_KNOWN | (u8::from(has_started) * HAS_STARTED) | length as u8;
        *known
    }
}

impl Wheel {
    #[inline(always)]
    fn face(&self, digit: u64, has_started: bool) -> usize {
        self.first_face + (digit + self.radix * u64::from(has_started)) as usize
    }
}

impl Default for Odometer {
    fn default() -> Odometer {
        Odometer {
            span: 0,
            base: 0,
            base_face: 0,
            high: [0; _],
            wheels: Default::default(),
            count: 0,
        }
    }
}

impl Odometer {
    /// Must be called before it is used with another spelling.
    pub(super) fn forget(&mut self) {
        self.span = 0;
    }

    /// Writes the text of `number` at the start of `out`, and returns its length.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        (spelling, faces): (&Spelling<'_>, &mut Faces),
        number: u64,
        out: &mut [u8; NUMBER_ROOM],
    ) -> usize {
        if number < self.base || number - self.base >= self.span {
            self.turn(spelling, faces, number);
        }
        let face = self.base_face + (number - self.base) as usize;
        out[..LONGEST].copy_from_slice(&self.high[..LONGEST]);
        put(faces.get(&self.wheels[0], face), self.wheels[1].end.0, out).0 as usize
    }

    #[inline(never)]
    fn turn(&mut self, spelling: &Spelling<'_>, faces: &mut Faces, number: u64) {
        if self.span == 0 {
            self.build(spelling, faces);
        }
        let (mut rest, mut digits, mut turned) = (number / self.span, [0; MOST_WHEELS + 1], 1);
        self.base = rest * self.span;
        while turned < self.count && self.wheels[turned].number != rest {
            let wheel = &mut self.wheels[turned];
            (wheel.number, digits[turned]) = (rest, rest % wheel.radix);
            (rest, turned) = (rest / wheel.radix, turned + 1);
        }
        let mut end = self.wheels[turned].end;
        for (wheel, &digit) in self.wheels[1..turned].iter_mut().zip(&digits[1..]).rev() {
            let face = faces.get(wheel, wheel.face(digit, end.1));
            end = put(face, end.0, &mut self.high);
            wheel.end = end;
        }
        self.base_face = self.wheels[0].face(0, end.1);
    }

    #[cold]
    fn build(&mut self, spelling: &Spelling<'_>, faces: &mut Faces) {
        let mut codes = spelling.codes();
        self.count = 0;
        while !codes.is_empty() {
            let (places, radix) = low_places(&codes[codes.len().saturating_sub(FACE_PLACES)..]);
            let low;
            (codes, low) = codes.split_at(codes.len() - places);
            self.wheels[self.count] = faces.wheel(low, radix);
            self.count += 1;
        }
        self.wheels[self.count] = Wheel::default();
        self.span = self.wheels[0].radix;
        self.turn(spelling, faces, 0);
    }
}

/// Writes `face` at `start`, and gives its end.
#[inline(always)]
fn put(face: Face, start: u8, out: &mut [u8; NUMBER_ROOM]) -> (u8, bool) {
    out[usize::from(start) % LONGEST..][..face.len()].copy_from_slice(&face);
    let last = face[FACE_PLACES];
    (start + last % HAS_STARTED, last & HAS_STARTED != 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::random;

    #[test]
    fn any_row_of_numbers_is_spelled_as_each_is_alone() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut odometer, mut faces) = (Odometer::default(), Faces::default());
        for _ in 0..3000 {
            let codes = random::codes(&mut rng);
            let Ok(spelling) = Spelling::new(&codes) else {
                continue;
            };
            odometer.forget();
            faces.trim();
            let mut number = 0u64;
            for _ in 0..30 {
                let step = rng.i64(..) >> rng.u32(..64).max(rng.u32(..64));
                number = number.wrapping_add_signed(step) * u64::from(rng.u8(..8) > 0);
                let (mut alone, mut out) = (Vec::new(), [0; NUMBER_ROOM]);
                spelling.spell_number(number, &mut alone);
                let length = odometer.write((&spelling, &mut faces), number, &mut out);
                assert_eq!(out[..length], alone, "{number} by {codes:x?}");
            }
        }
    }
}
