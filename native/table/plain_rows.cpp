#include "table/plain_rows.h"

#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <string_view>

namespace widemargin {
namespace {

using Byte = std::uint8_t;

constexpr int kLargestExactPower = 22;
constexpr std::array<double, kLargestExactPower + 1> kPowersOfTen = [] {
  std::array<double, kLargestExactPower + 1> powers{1};
  for (int k = 1; k <= kLargestExactPower; ++k) powers[k] = 10 * powers[k - 1];
  return powers;
}();

bool is_digit(Byte byte) { return static_cast<Byte>(byte - '0') <= 9; }

// digits * 10^exponent, correctly rounded, or NaN when in doubt. src/io/decimal.ts explains both ways.
double scale(std::uint64_t digits, Index exponent) {
  constexpr double kDoubt = 0x1p-40;
  if (std::abs(exponent) > kLargestExactPower) return NAN;
  const auto high = static_cast<double>(digits);
  const double power = kPowersOfTen[std::abs(exponent)];
  if (exponent >= 0) return exponent == 0 || digits >> 53 == 0 ? high * power : NAN;
  const double quotient = high / power;
  // Not at 2^53, which would divide numbers of 16 digits at random between the two ways.
  if (digits >> 40 == 0) return quotient;
  const auto low = static_cast<double>(static_cast<std::int64_t>(digits - static_cast<std::uint64_t>(high)));
  const double correction = (std::fma(-quotient, power, high) + low) / power;
  const double rounded = quotient + correction * (1 - kDoubt);
  return rounded == quotient + correction * (1 + kDoubt) ? rounded : NAN;
}

// No step passes a line feed, so the one at the end keeps every read within the bytes.
class RowScanner {
 public:
  RowScanner(Span<const Byte> bytes, Index offset, const TableLayout& layout, int* places)
      : begin_(bytes.begin()), end_(bytes.end()), at_(begin_ + offset), layout_(layout), places_(places) {}

  bool has_more() const { return at_ < end_; }

  // Fills the first row of `rows`. Returns whether the row was plain.
  template <typename T>
  bool read(const TableRows<T>& rows) {
    for (Index position = 0; position < layout_.slots.size(); ++position) {
      if (position > 0 && !take(layout_.delimiter)) return false;
      const bool is_quoted = take('"');
      const int slot = layout_.slots[position];
      if (slot >= 0) {
        if (!store(number(), slot, rows)) return false;
      } else if (slot != TableLayout::kUnused) {
        const Byte* start = at_;
        const Byte closer = is_quoted ? '"' : layout_.delimiter;
        while (*at_ != closer && *at_ != '\n') ++at_;
        if (slot == TableLayout::kText)
          note_text(position, {reinterpret_cast<const char*>(start), static_cast<std::size_t>(at_ - start)});
      }
      if (is_quoted && !take('"')) return false;
    }
    skip(layout_.delimiter);
    if (!take('\n')) return false;
    places_[noted_++] = offset();
    return true;
  }

 private:
  static constexpr int kHashBits = 9;
  struct MetCell {
    Index position = -1;
    std::string_view cell;
    int place = 0;
  };

  int offset() const { return static_cast<int>(at_ - begin_); }

  // The cell ends here.
  void note_text(Index position, std::string_view cell) {
    constexpr std::uint32_t kSpreader = 0x9e3779b1;
    auto hash = static_cast<std::uint32_t>(position);
    for (const char letter : cell) hash = 31 * hash + static_cast<Byte>(letter);
    MetCell& met = met_[(hash * kSpreader) >> (32 - kHashBits)];
    const bool is_repeat = met.position == position && met.cell == cell;
    if (!is_repeat) met = {position, cell, noted_};
    places_[noted_++] = offset() - static_cast<int>(cell.size());
    places_[noted_++] = offset();
    places_[noted_++] = is_repeat ? met.place : -1;
  }

  bool take(int byte) {
    if (*at_ != byte) return false;
    ++at_;
    return true;
  }

  void skip(Byte byte) {
    while (*at_ == byte) ++at_;
  }

  // Signs come at random, so arithmetic on them is much faster than a branch.
  int sign() {
    const int minus = static_cast<int>(*at_ == '-');
    at_ += minus + static_cast<int>(*at_ == '+');
    return 1 - 2 * minus;
  }

  template <typename T>
  bool store(double value, int slot, const TableRows<T>& rows) const {
    if (!(std::abs(value) <= layout_.largest)) return false;
    if (slot < layout_.features) {
      rows.values[slot] = static_cast<T>(value);
      return true;
    }
    const bool is_target = slot == layout_.features;
    *(is_target ? rows.targets : rows.weights) = value;
    return is_target || value >= 0;
  }

  // NaN for what is no number, or is left to the twin.
  double number() {
    skip(' ');
    const int factor = sign();
    std::uint64_t digits = 0;
    const Index whole = append_digits(digits);
    Index decimals = 0;
    if (take(layout_.decimal_mark)) {
      decimals = append_eights(digits);
      decimals += append_digits(digits);
    }
    if (whole + decimals == 0 || is_digit(*at_)) return NAN;
    Index exponent = -decimals;
    if (take('e') || take('E')) {
      const int direction = sign();
      std::uint64_t size = 0;
      if (append_digits(size) == 0 || size > 1000) return NAN;
      exponent += direction * static_cast<Index>(size);
    }
    skip(' ');
    // Adding 0 turns -0 into 0, so that the two spellings make one class.
    return scale(digits, exponent) * factor + 0.0;
  }

  // Stops early where one more might overflow. Returns how many it took.
  Index append_digits(std::uint64_t& digits) {
    const Byte* first = at_;
    while (is_digit(*at_) && digits < 1'000'000'000'000'000'000) digits = 10 * digits + (*at_++ - '0');
    return at_ - first;
  }

  // Appends digits eight at a time.
  Index append_eights(std::uint64_t& digits) {
    constexpr std::uint64_t kEachByte = 0x0101010101010101;
    const Byte* first = at_;
    for (; end_ - at_ >= 8 && digits < 100'000'000'000; at_ += 8) {
      std::uint64_t word = 0;
      std::memcpy(&word, at_, sizeof word);
      word ^= kEachByte * '0';
      // A byte above 9 has a high bit set, or gets one from adding 6.
      if (((word | (word + kEachByte * 6)) & (kEachByte * 0xf0)) != 0) break;
      // Every supported processor has the first byte lowest.
      word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
      word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
      digits = digits * 100'000'000 + ((word * 10'000 + (word >> 32)) & 0xffffffff);
    }
    return at_ - first;
  }

  const Byte* begin_;
  const Byte* end_;
  const Byte* at_;
  TableLayout layout_;
  int* places_;
  int noted_ = 0;
  // The last cell with each hash.
  std::array<MetCell, 1 << kHashBits> met_;
};

}  // namespace

template <typename T>
Index read_plain_rows(Span<const Byte> bytes, Index offset, Index most, const TableLayout& layout, TableRows<T> rows) {
  if (bytes.empty() || bytes[bytes.size() - 1] != '\n' || layout.delimiter == '\n') return 0;
  RowScanner scanner(bytes, offset, layout, rows.places);
  Index count = 0;
  for (; count < most && scanner.has_more() && scanner.read(rows); ++count) {
    rows.values += layout.features;
    ++rows.targets;
    if (rows.weights != nullptr) ++rows.weights;
  }
  return count;
}

template Index read_plain_rows(Span<const Byte>, Index, Index, const TableLayout&, TableRows<float>);
template Index read_plain_rows(Span<const Byte>, Index, Index, const TableLayout&, TableRows<double>);

}  // namespace widemargin
