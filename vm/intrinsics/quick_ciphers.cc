// Shortcuts for the JDK's digests and ciphers. Where these decline, its own Java does the work.

#include "vm/intrinsics/ciphers.h"
#include "vm/intrinsics/elements.h"
#include "vm/intrinsics/shortcuts.h"

namespace kelpie::vm {
namespace {

using gc::Mutator;

constexpr int64_t kDeclined = jit::Shortcut::kDeclined;
constexpr auto kBlock = static_cast<int32_t>(ciphers::kAesBlock);

constinit KnownField<Ref> aes_key("K");
constinit KnownField<Ref> mode_cipher("embeddedCipher");
constinit KnownField<Ref> mode_counter("counter");
constinit KnownField<int32_t> mode_used("used");

// For elements that are both read and written.
template <typename T>
T* State(const Mutator& mutator, Ref array, int32_t count) {
  return Elements<const T>(mutator, array, 0, count) != nullptr
             ? Elements<T>(mutator, array, 0, count)
             : nullptr;
}

template <auto kCompress, int32_t kWords>
int64_t Digest(Mutator& mutator, Ref digest, Ref array, int32_t index) {
  static constinit KnownField<Ref> field("state");
  auto* state = State<uint32_t>(mutator, field.Get(ThreadOn(mutator), digest), kWords);
  const auto* block = Elements<const uint8_t>(mutator, array, index, ciphers::kShaBlock);
  if (state == nullptr || block == nullptr) return kDeclined;
  kCompress(state, block);
  return 0;
}

// Empty if it cannot be had.
ciphers::Key KeyOf(Mutator& mutator, Ref cipher) {
  const Ref array = aes_key.Get(ThreadOn(mutator), cipher);
  const auto* words =
      array ? Elements<const uint32_t>(mutator, array, 0, LengthOf(array)) : nullptr;
  return words != nullptr ? ciphers::Key(words, array.length()) : ciphers::Key();
}

template <auto kCipher>
int64_t Block(Mutator& mutator, Ref cipher, Ref from, int32_t from_index, Ref to,
              int32_t to_index) {
  const ciphers::Key key = KeyOf(mutator, cipher);
  const auto* source = Elements<const uint8_t>(mutator, from, from_index, kBlock);
  auto* target = Elements<uint8_t>(mutator, to, to_index, kBlock);
  if (key.empty() || source == nullptr || target == nullptr) return kDeclined;
  kCipher(key, source, target);
  return 0;
}

// Only whole blocks, with no part of the last one left over.
int64_t Count(Mutator& mutator, Ref mode, Ref from, int32_t from_index, int32_t count, Ref to,
              int32_t to_index) {
  Thread& t = ThreadOn(mutator);
  const Ref cipher = mode_cipher.Get(t, mode);
  if (Class::Of(cipher).name != "com/sun/crypto/provider/AESCrypt" || count % kBlock != 0 ||
      mode_used.Get(t, mode) != kBlock) {
    return kDeclined;
  }
  const ciphers::Key key = KeyOf(mutator, cipher);
  auto* counter = State<uint8_t>(mutator, mode_counter.Get(t, mode), kBlock);
  const auto* source = Elements<const uint8_t>(mutator, from, from_index, count);
  auto* target = Elements<uint8_t>(mutator, to, to_index, count);
  if (key.empty() || counter == nullptr || source == nullptr || target == nullptr) return kDeclined;
  ciphers::Count(key, counter, source, target, count / kBlock);
  return count;
}

int64_t Ghash(Mutator& mutator, Ref from, int32_t index, int32_t blocks, Ref hash, Ref subkey) {
  const auto* source =
      Elements<const uint8_t>(mutator, from, index, std::min(blocks, kMostElements) * kBlock);
  auto* state = State<uint64_t>(mutator, hash, 2);
  const auto* key = Elements<const uint64_t>(mutator, subkey, 0, 2);
  if (source == nullptr || state == nullptr || key == nullptr) return kDeclined;
  ciphers::Ghash(state, key, source, blocks);
  return 0;
}

}  // namespace

void AddCipherShortcuts(ShortcutTable& table) {
  const auto add = [&](const char* holder, const char* method, auto* function) {
    table[holder][method] = {gc::AddressOf(function), /*writes_elements=*/true};
  };
  if (ciphers::HasSha()) {
    add("sun/security/provider/SHA", "implCompress0([BI)V", Digest<ciphers::Sha1, 5>);
    add("sun/security/provider/SHA2", "implCompress0([BI)V", Digest<ciphers::Sha256, 8>);
  }
  if (ciphers::HasAes()) {
    add("com/sun/crypto/provider/AESCrypt", "implEncryptBlock([BI[BI)V", Block<ciphers::Encrypt>);
    add("com/sun/crypto/provider/AESCrypt", "implDecryptBlock([BI[BI)V", Block<ciphers::Decrypt>);
    add("com/sun/crypto/provider/CounterMode", "implCrypt([BII[BI)I", Count);
    add("com/sun/crypto/provider/GHASH", "processBlocks([BII[J[J)V", Ghash);
  }
}

}  // namespace kelpie::vm
