#include "proxy/io/tls_layer.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <new>

#include "net/tls.h"

namespace ringd::proxy {

TlsLayer::TlsLayer(ssl_ctx_st* context) : ssl_(SSL_new(context), SSL_free) {
  if (ssl_ == nullptr) throw std::bad_alloc();
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  SSL_set_mode(ssl_.get(), SSL_MODE_RELEASE_BUFFERS);
  SSL_set_options(ssl_.get(), SSL_OP_NO_RENEGOTIATION);
}

std::unique_ptr<TlsLayer> TlsLayer::ForAccepted(ssl_ctx_st* context) {
  auto layer = std::make_unique<TlsLayer>(context);
  SSL_set_accept_state(layer->ssl_.get());
  return layer;
}

std::unique_ptr<TlsLayer> TlsLayer::ForDialled(ssl_ctx_st* context, const std::string& name) {
  auto layer = std::make_unique<TlsLayer>(context);
  SSL_set_connect_state(layer->ssl_.get());
  ExpectServer(layer->ssl_.get(), name);
  return layer;
}

void TlsLayer::Feed(absl::string_view bytes) {
  BIO_write(SSL_get_rbio(ssl_.get()), bytes.data(), static_cast<int>(bytes.size()));
}

size_t TlsLayer::Decrypt(char* room, size_t size) {
  size_t filled = 0;
  ERR_clear_error();
  for (size_t count = 0; filled < size && !has_ended_; filled += count) {
    if (SSL_read_ex(ssl_.get(), room + filled, size - filled, &count) == 1) continue;
    const int cause = SSL_get_error(ssl_.get(), 0);
    has_ended_ = cause != SSL_ERROR_WANT_READ;
    if (!has_ended_ || cause == SSL_ERROR_ZERO_RETURN) break;
    const auto verdict = SSL_get_verify_result(ssl_.get());
    const char* const reason = verdict != X509_V_OK ? X509_verify_cert_error_string(verdict)
                                                    : ERR_reason_error_string(ERR_get_error());
    error_ = reason != nullptr ? reason : "OpenSSL refuses it";
    break;
  }
  return filled;
}

void TlsLayer::Encrypt(absl::string_view bytes, Buffer& output) {
  BIO* const sink = SSL_get_wbio(ssl_.get());
  // memcached may read a large record in part, and then wait on its socket with the rest in hand.
  // It cannot do that with a last record of one byte.
  const size_t tail = bytes.size() > SSL3_RT_MAX_PLAIN_LENGTH / 2 && SSL_is_server(ssl_.get()) == 0;
  // A record at a time, since that memory is outside the budget.
  do {
    const absl::string_view record = bytes.substr(
        0, std::min<size_t>(SSL3_RT_MAX_PLAIN_LENGTH, bytes.size() > 1 ? bytes.size() - tail : 1));
    bytes.remove_prefix(record.size());
    if (!record.empty()) SSL_write(ssl_.get(), record.data(), static_cast<int>(record.size()));
    char* data = nullptr;
    const auto size = static_cast<size_t>(BIO_get_mem_data(sink, &data));
    output.Append({data, size});
    BIO_reset(sink);
  } while (!bytes.empty());
}

void TlsLayer::End(Buffer& output) {
  SSL_shutdown(ssl_.get());
  Encrypt("", output);
}

bool TlsLayer::is_ready() const { return SSL_is_init_finished(ssl_.get()) == 1; }

}  // namespace ringd::proxy
