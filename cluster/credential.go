// Package cluster holds what the processes of a cluster share: the secret that secures
// their traffic, and the settings by which they find each other.
package cluster

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"
)

// A Role is what a Credential allows. Each includes those before it.
type Role int

const (
	// Viewer may read jobs, schedules, members, metrics and the cluster's page.
	Viewer Role = iota + 1
	// Client may also submit, cancel and retry jobs, and change schedules.
	Client
	// Node may also join as a coordinator or worker, and issue credentials. It is the
	// role of the cluster's secret.
	Node
)

func (r Role) String() string {
	return map[Role]string{Viewer: "viewer", Client: "client", Node: "node"}[r]
}

const (
	secretBlock   = "MINWISE CLUSTER SECRET"
	secretVersion = 1
	// serverName is in every node's certificate. A node proves that it has the secret,
	// which is true at any address.
	serverName = "minwise"
)

// A Credential is the cluster's secret, or a weaker certificate issued from it.
type Credential struct {
	encoded     []byte
	certificate tls.Certificate
	authority   *x509.Certificate

	// These are set for the secret only.
	signer    *ecdsa.PrivateKey
	gossipKey []byte
}

// NewSecret returns the secret of a new cluster.
func NewSecret() (*Credential, error) {
	seed := make([]byte, 32)
	_, _ = rand.Read(seed) // it never fails
	return Parse(pem.EncodeToMemory(&pem.Block{Type: secretBlock, Headers: map[string]string{"Version": strconv.Itoa(secretVersion)}, Bytes: seed}))
}

// Load reads a file that holds what Encode returned.
func Load(path string) (*Credential, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the secret: %w", err)
	}
	c, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

var errNotCredential = errors.New("not a secret or credential from minwise keygen")

// Parse reads what Encode returned.
func Parse(data []byte) (*Credential, error) {
	c := &Credential{encoded: data}
	block, _ := pem.Decode(data)
	if block != nil && block.Type == secretBlock {
		if version, _ := strconv.Atoi(block.Headers["Version"]); version > secretVersion {
			return nil, fmt.Errorf("the secret has format version %d, and this minwise reads up to %d: upgrade minwise", version, secretVersion)
		}
		if len(block.Bytes) != 32 {
			return nil, errNotCredential
		}
		return c, c.derive(block.Bytes)
	}
	var err error
	c.certificate, err = tls.X509KeyPair(data, data)
	if err != nil || len(c.certificate.Certificate) != 2 {
		return nil, errNotCredential
	}
	c.authority, err = x509.ParseCertificate(c.certificate.Certificate[1])
	if err != nil || c.Role() == 0 {
		return nil, errNotCredential
	}
	return c, nil
}

// derive makes the same authority on every node, and a certificate for this one.
func (c *Credential) derive(seed []byte) (err error) {
	c.gossipKey, err = hkdf.Key(sha256.New, seed, nil, "minwise gossip", 32)
	if err != nil {
		return err
	}
	// One key in 2^32 is not below the curve's order.
	for try := 0; c.signer == nil; try++ {
		scalar, err := hkdf.Key(sha256.New, seed, nil, fmt.Sprint("minwise authority ", try), 32)
		if err != nil {
			return err
		}
		c.signer, _ = ecdsa.ParseRawPrivateKey(elliptic.P256(), scalar)
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "minwise cluster"}, NotBefore: always, NotAfter: forever,
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, c.signer.Public(), c.signer)
	if err != nil {
		return err
	}
	c.authority, err = x509.ParseCertificate(der)
	if err != nil {
		return err
	}
	encoded, err := c.sign(Node, forever)
	if err == nil {
		c.certificate, err = tls.X509KeyPair(encoded, encoded)
	}
	return err
}

// No clock is so wrong that it would keep a node out.
var always, forever = time.Unix(0, 0), time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)

// sign returns, as PEM, a certificate, the authority's, and the former's key.
func (c *Credential) sign(role Role, expiry time.Time) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: role.String()}, NotBefore: always, NotAfter: expiry,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if role == Node {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
		template.DNSNames, template.IPAddresses = []string{serverName, "localhost"}, []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, c.authority, key.Public(), c.signer)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	var encoded []byte
	for _, block := range []*pem.Block{{Type: "CERTIFICATE", Bytes: der}, {Type: "CERTIFICATE", Bytes: c.authority.Raw}, {Type: "PRIVATE KEY", Bytes: keyDER}} {
		encoded = append(encoded, pem.EncodeToMemory(block)...)
	}
	return encoded, err
}

// Issue returns a Viewer or Client credential that lasts for a time, or for good if
// that is 0. Only the secret can issue one.
func (c *Credential) Issue(role Role, lifetime time.Duration) (*Credential, error) {
	if c.signer == nil || role != Viewer && role != Client {
		return nil, errors.New("only the cluster's secret can issue a credential, and only for a client or a viewer")
	}
	expiry := forever
	if lifetime != 0 {
		expiry = time.Now().Add(lifetime)
	}
	encoded, err := c.sign(role, expiry)
	if err != nil {
		return nil, err
	}
	return Parse(encoded)
}

// Encode returns the credential as a PEM file, to be kept private. That of a Viewer or
// Client also serves curl and Prometheus as certificate, key and authority.
func (c *Credential) Encode() []byte { return c.encoded }

// Role returns what the credential allows.
func (c *Credential) Role() Role { return roleOf(c.certificate.Leaf) }

func roleOf(certificate *x509.Certificate) Role {
	for role := Viewer; role <= Node; role++ {
		if certificate.Subject.CommonName == role.String() {
			return role
		}
	}
	return 0
}

// PeerRole returns the role that the other end of a connection has proved, or 0.
func PeerRole(state *tls.ConnectionState) Role {
	if state == nil || len(state.VerifiedChains) == 0 {
		return 0
	}
	return roleOf(state.VerifiedChains[0][0])
}

// TLS returns a new configuration for either end of a connection. Each end requires
// the other's certificate, and only the secret's can be a server's.
func (c *Credential) TLS() *tls.Config {
	trusted := x509.NewCertPool()
	trusted.AddCert(c.authority)
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{c.certificate},
		RootCAs: trusted, ServerName: serverName, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert,
	}
}

// GossipKey returns the AES key of the cluster's gossip, or nil unless c is the secret.
func (c *Credential) GossipKey() []byte { return c.gossipKey }
